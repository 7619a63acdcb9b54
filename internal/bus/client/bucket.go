package client

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	rosterStream = "KV_" + rosterBucket
	// rosterReplicas lets a cluster lose one server.
	rosterReplicas = 3
	// replicaWait is how long a client waits for a cluster's third server.
	replicaWait = 3 * time.Second
	// A bucket is limited only where the account demands it: to as much as it allows, from
	// mostBucket down.
	mostBucket, leastBucket = 16 << 20, 256 << 10
	// rosterLife is how long what a crashed federation has left is kept. A roster in use is written again.
	rosterLife = 7 * 24 * time.Hour
)

// jetStream is in the options' domain, on the connection as it is now.
func (c *conn) jetStream() (jetstream.JetStream, error) {
	nc, err := c.live()
	switch {
	case err != nil:
		return nil, err
	case c.domain != "":
		return jetstream.NewWithDomain(nc, c.domain)
	}
	return jetstream.New(nc)
}

func makeBucket(ctx context.Context, js jetstream.JetStream, replicas int) error {
	const maxBytesRequired, noStorage, overStreamLimit = 10113, 10047, 10122
	config := jetstream.KeyValueConfig{Bucket: rosterBucket, Replicas: replicas, TTL: rosterLife}
	_, err := js.CreateKeyValue(ctx, config)
	for config.MaxBytes = mostBucket; config.MaxBytes >= leastBucket && hasCode(err, maxBytesRequired, noStorage, overStreamLimit); config.MaxBytes /= 2 {
		_, err = js.CreateKeyValue(ctx, config)
	}
	return err
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

// createBucket makes the rosters' bucket, replicated if the server is in a
// cluster. began is when the caller first tried.
func (c *conn) createBucket(ctx context.Context, js jetstream.JetStream, began time.Time) error {
	if !c.clustered {
		return makeBucket(ctx, js, 1)
	}
	err := makeBucket(ctx, js, rosterReplicas)
	if !cannotReplicate(err) || time.Since(began) < replicaWait {
		return err
	}
	if err = makeBucket(ctx, js, 1); err == nil {
		c.logger.Warn("the cluster has fewer than three servers with JetStream, so the rosters are not replicated")
	}
	return err
}

func cannotReplicate(err error) bool {
	const noPeers, insufficientResources, notClustered = 10005, 10023, 10074
	return hasCode(err, noPeers, insufficientResources, notClustered)
}

// ReplicateBucket makes the bucket, or adds replicas to one that a client made
// while the cluster was incomplete.
func ReplicateBucket(ctx context.Context, js jetstream.JetStream) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := js.Stream(ctx, rosterStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = makeBucket(ctx, js, rosterReplicas)
	} else if err == nil && stream.CachedInfo().Config.Replicas < rosterReplicas {
		config := stream.CachedInfo().Config
		config.Replicas = rosterReplicas
		_, err = js.UpdateStream(ctx, config)
	}
	return err
}
