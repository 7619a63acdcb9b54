// Package checkpoint keeps runs and saved states on disk, in Pebble.
//
// [Open] reads a recorded run without the model's code: its events, their causes,
// and the states at its checkpoints. [Diff] compares two. [Record], [Restore] and
// [Replay] give a hand-driven federate a recording. docs/storage.md has the format.
//
// Nothing here prints or exits, and a full or failing disk gives an error, never a hang or a wrong answer.
package checkpoint
