package checkpoint

import "github.com/warpbus/warpbus/internal/checkpoint/store"

// The errors of recordings. Test for them with errors.Is.
var (
	// ErrNoRecording means that a folder is missing, or holds something else.
	ErrNoRecording = store.ErrNoRecording
	// ErrExists means that a new recording was to go where there is one.
	ErrExists = store.ErrExists
	// ErrInUse means that a running process is writing the recording.
	ErrInUse = store.ErrInUse
	// ErrNewerFormat means that a later version of warpbus made the recording.
	ErrNewerFormat = store.ErrNewerFormat
	// ErrDamaged means that something that was stored is missing or has changed.
	ErrDamaged = store.ErrDamaged
	// ErrIncomplete means that the stores of some nodes are in another folder.
	ErrIncomplete = store.ErrIncomplete
	// ErrOtherRun means that the model, its flags or the seed are not the recorded ones.
	ErrOtherRun = store.ErrOtherRun
	// ErrNotRecorded means that the entity, event or time asked for is not in the recording.
	ErrNotRecorded = store.ErrNotRecorded
)
