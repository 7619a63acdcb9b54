package client

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	rosterStream = "KV_" + rosterBucket
	// rosterReplicas lets a cluster lose one server.
	rosterReplicas = 3
	// replicaWait is how long a client waits for a cluster's third server.
	replicaWait = 3 * time.Second
)

// createBucket makes the rosters' bucket, replicated if the server is in a
// cluster. began is when the caller first tried.
func (c *conn) createBucket(ctx context.Context, js jetstream.JetStream, began time.Time) (jetstream.KeyValue, error) {
	if !c.clustered {
		return js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: rosterBucket})
	}
	kv, err := js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: rosterBucket, Replicas: rosterReplicas})
	if !cannotReplicate(err) || time.Since(began) < replicaWait {
		return kv, err
	}
	if kv, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: rosterBucket}); err == nil {
		c.logger.Warn("the cluster has fewer than three servers with JetStream, so the rosters are not replicated")
	}
	return kv, err
}

func cannotReplicate(err error) bool {
	const noPeers, insufficientResources, notClustered = 10005, 10023, 10074
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (api.ErrorCode == noPeers || api.ErrorCode == insufficientResources || api.ErrorCode == notClustered)
}

// ReplicateBucket makes the bucket, or adds replicas to one that a client made
// while the cluster was incomplete.
func ReplicateBucket(ctx context.Context, js jetstream.JetStream) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := js.Stream(ctx, rosterStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: rosterBucket, Replicas: rosterReplicas})
	} else if err == nil && stream.CachedInfo().Config.Replicas < rosterReplicas {
		config := stream.CachedInfo().Config
		config.Replicas = rosterReplicas
		_, err = js.UpdateStream(ctx, config)
	}
	return err
}
