package client

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const operationHeader = "KV-Operation"

// isOldCluster reports a cluster of NATS 2.9. That compares a write's revision
// before replicating it and not after, so two writes at once can both succeed.
func (c *conn) isOldCluster() bool {
	return c.clustered && strings.HasPrefix(c.version, "2.9.")
}

// putOnce is compare-and-set for such a cluster, which does drop a repeated message
// ID reliably: each write is named for the revision that it replaces. A nil value
// deletes the key.
func (s *rosterStore) putOnce(ctx context.Context, value []byte, revision uint64) error {
	msg := nats.NewMsg("$KV." + rosterBucket + "." + s.key)
	if msg.Data = value; value == nil {
		msg.Header.Set(operationHeader, "DEL")
	}
	if revision == 0 {
		var err error
		if revision, err = s.deletion(ctx, msg.Subject); err != nil {
			return err
		}
	}
	ack, err := s.js.PublishMsg(ctx, msg, jetstream.WithExpectLastSequencePerSubject(revision),
		jetstream.WithMsgID(s.key+"@"+strconv.FormatUint(revision, 10)))
	if err == nil && ack.Duplicate {
		return jetstream.ErrKeyExists
	}
	return err
}

// deletion is the revision at which a key was deleted, or 0 if it is new.
func (s *rosterStore) deletion(ctx context.Context, subject string) (uint64, error) {
	stream, err := s.js.Stream(ctx, rosterStream)
	if err != nil {
		return 0, err
	}
	switch last, err := stream.GetLastMsgForSubject(ctx, subject); {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return 0, nil
	case err != nil:
		return 0, err
	case last.Header.Get(operationHeader) == "":
		return 0, jetstream.ErrKeyExists
	default:
		return last.Sequence, nil
	}
}
