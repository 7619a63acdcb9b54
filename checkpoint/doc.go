// Package checkpoint keeps saved states on disk, in Pebble.
//
// A [Scratch] holds the rollback history that does not fit in memory, for as long as one run lasts.
// Nothing here prints or exits, and a full or failing disk gives an error, never a hang or a wrong answer.
package checkpoint
