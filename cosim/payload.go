package cosim

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/warpbus/warpbus"
)

// ErrPayload means that a value cannot be sent as JSON, or that a payload is not of the
// type that was asked for.
var ErrPayload = errors.New("bad payload")

// Encode returns a []byte or a string as it is, and anything else as JSON. It returns ErrPayload.
func Encode[T any](value T) ([]byte, error) {
	switch v := any(value).(type) {
	case []byte:
		return v, nil
	case string:
		return []byte(v), nil
	}
	data, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrPayload, err)
	}
	return data, nil
}

// Decode reverses Encode, for an event's Data, an attribute or a saved state. It returns ErrPayload.
func Decode[T any](data []byte) (value T, err error) {
	switch v := any(&value).(type) {
	case *[]byte:
		*v = bytes.Clone(data)
	case *string:
		*v = string(data)
	default:
		if err := json.Unmarshal(data, v); err != nil {
			return *new(T), fmt.Errorf("%w: %.60q is not a %T: %w", ErrPayload, data, value, err)
		}
	}
	return value, nil
}

// An Output publishes values of one type on a topic.
type Output[T any] struct {
	fed   *Federate
	topic string
}

// NewOutput returns an output. Its topic is checked when it is first used.
func NewOutput[T any](f *Federate, topic string) Output[T] { return Output[T]{f, topic} }

// Publish is warpbus.Federate.Publish with Encode.
func (o Output[T]) Publish(ctx context.Context, at warpbus.Time, value T, regions ...warpbus.Region) error {
	data, err := Encode(value)
	if err != nil {
		return fmt.Errorf("on %q: %w", o.topic, err)
	}
	return o.fed.Publish(ctx, at, o.topic, data, regions...)
}

// Set publishes a value for as early as is allowed: at the federate's floor.
func (o Output[T]) Set(ctx context.Context, value T) error {
	return o.Publish(ctx, o.fed.Floor(), value)
}
