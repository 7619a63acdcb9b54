package store

import (
	"errors"
	"fmt"
)

// The errors of recordings, which package checkpoint explains.
var (
	ErrNoRecording = errors.New("not a recording")
	ErrExists      = errors.New("a recording is there already")
	ErrInUse       = errors.New("the recording is in use")
	ErrNewerFormat = errors.New("the recording has a newer format")
	ErrDamaged     = errors.New("the recording is damaged")
	ErrIncomplete  = errors.New("the recording is incomplete")
	ErrOtherRun    = errors.New("the recording is of another run")
	ErrNotRecorded = errors.New("not in the recording")
)

// Damaged wraps ErrDamaged.
func Damaged(path string, cause error) error {
	return fmt.Errorf("%w: %s: %w", ErrDamaged, path, cause)
}
