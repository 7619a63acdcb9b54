// Package bus runs a NATS server in the calling process, alone or in a cluster, so
// that a federation needs nothing installed. Any other NATS server from 2.9 on with
// JetStream serves as well.
package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

var (
	// ErrPortBusy means that something else listens on a node's address.
	ErrPortBusy = httpserver.ErrPortBusy
	// ErrBadAddress means that a node cannot listen on the address given.
	ErrBadAddress = httpserver.ErrBadAddress
	// ErrNodeConfig means that a node's settings, or its file, are at fault.
	ErrNodeConfig = errors.New("bad configuration")
	// ErrExposed means that a node would listen beyond loopback without
	// authentication. See NodeConfig.Insecure.
	ErrExposed = errors.New("the node would be open to anyone")
)

// A Node is a NATS server with JetStream, running in this process.
type Node struct {
	server  *server.Server
	url     string
	tempDir string

	health *httpserver.Server

	stopReplicating context.CancelFunc
	workers         sync.WaitGroup
}

// StartNode starts a node, and returns once it takes connections, without waiting
// for the rest of a cluster. It returns ErrNodeConfig or ErrExposed before it
// listens, and ErrPortBusy or ErrBadAddress if it cannot.
func StartNode(ctx context.Context, cfg NodeConfig) (*Node, error) {
	node := &Node{}
	err := node.configure(&cfg)
	if err == nil {
		err = node.start(ctx, cfg.Logger)
	}
	if err == nil && cfg.Health != "" {
		err = node.serveHealth(ctx, cfg.Health)
	}
	if err != nil {
		return nil, errors.Join(err, node.Close())
	}
	if cfg.Cluster != "" {
		ctx, node.stopReplicating = context.WithCancel(context.WithoutCancel(ctx))
		node.workers.Go(func() { node.replicate(ctx, cfg.Credentials) })
	}
	return node, nil
}

// configure makes the server, which does not listen yet.
func (n *Node) configure(cfg *NodeConfig) error {
	o, err := cfg.options()
	if err != nil {
		return err
	}
	if o.StoreDir == "" {
		if n.tempDir, err = os.MkdirTemp("", "warpbus-node-"); err != nil {
			return fmt.Errorf("making the node's folder: %w", err)
		}
		o.StoreDir = n.tempDir
	}
	if n.server, err = server.NewServer(o); err != nil {
		return fmt.Errorf("%w: %s", ErrNodeConfig, sprintRedacted("%v", err))
	}
	if err := checkExposure(o); err != nil && !cfg.Insecure {
		return err
	}
	if err := os.MkdirAll(o.StoreDir, 0o700); err != nil {
		return fmt.Errorf("making the node's folder: %w", err)
	}
	return nil
}

func (n *Node) start(ctx context.Context, logger *slog.Logger) error {
	log := &serverLog{logger: cmp.Or(logger, slog.New(slog.DiscardHandler))}
	n.server.SetLoggerV2(log, false, false, false)
	n.server.Start()
	for {
		if err := errors.Join(log.failure(), ctx.Err()); err != nil {
			return err
		}
		if n.server.ReadyForConnections(50 * time.Millisecond) {
			n.url = n.server.ClientURL()
			return nil
		}
	}
}

// replicate tries until the rosters are replicated, which takes three nodes.
func (n *Node) replicate(ctx context.Context, c Credentials) {
	for ctx.Err() == nil && n.tryToReplicate(ctx, c) != nil {
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
}

func (n *Node) tryToReplicate(ctx context.Context, c Credentials) error {
	nc, err := nats.Connect("", nats.InProcessServer(n.server), nats.NoReconnect(), nats.Token(c.Token), nats.UserInfo(c.User, c.Password))
	if err != nil {
		return err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	return client.ReplicateBucket(ctx, js)
}

// URL is what clients connect to.
func (n *Node) URL() string { return n.url }

// Close stops the node, and removes its folder if that was temporary.
func (n *Node) Close() error {
	if n.health != nil {
		n.health.Close()
	}
	if n.stopReplicating != nil {
		n.stopReplicating()
	}
	n.workers.Wait()
	if n.server != nil {
		n.server.Shutdown()
		n.server.WaitForShutdown()
	}
	return os.RemoveAll(n.tempDir)
}
