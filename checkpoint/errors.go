package checkpoint

import (
	"errors"
	"fmt"
)

// The errors of recordings. Test for them with errors.Is.
var (
	// ErrNoRecording means that a folder is missing, or holds something else.
	ErrNoRecording = errors.New("not a recording")
	// ErrExists means that a new recording was to go where there is one.
	ErrExists = errors.New("a recording is there already")
	// ErrInUse means that a running process is writing the recording.
	ErrInUse = errors.New("the recording is in use")
	// ErrNewerFormat means that a later version of warpbus made the recording.
	ErrNewerFormat = errors.New("the recording has a newer format")
	// ErrDamaged means that something that was stored is missing or has changed.
	ErrDamaged = errors.New("the recording is damaged")
	// ErrIncomplete means that the stores of some nodes are in another folder.
	ErrIncomplete = errors.New("the recording is incomplete")
	// ErrOtherRun means that the model, its flags or the seed are not the recorded ones.
	ErrOtherRun = errors.New("the recording is of another run")
	// ErrNotRecorded means that the entity, event or time asked for is not in the recording.
	ErrNotRecorded = errors.New("not in the recording")
)

func damaged(path string, cause error) error {
	return fmt.Errorf("%w: %s: %w", ErrDamaged, path, cause)
}
