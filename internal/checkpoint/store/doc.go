// Package store is all that talks to Pebble, behind package checkpoint.
//
// A [Folder] is surveyed, and then gives a [Writer] for each node, a [Resumption]
// or a [Timeline] to read. A [Scratch] holds the rollback history that does not fit
// in memory, and a [Journal] the evaluations of a search. docs/storage.md has the formats.
//
// A full or failing disk gives an error, never a hang or a wrong answer.
package store
