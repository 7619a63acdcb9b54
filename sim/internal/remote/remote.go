// Package remote stands in for the error of a handler that failed on another node.
package remote

import "errors"

// An Error has the text of the original, and its cause if the engine knows that.
type Error struct {
	Text  string
	Cause error
}

func (e *Error) Error() string { return e.Text }
func (e *Error) Unwrap() error { return e.Cause }

// Is reports whether a failure is only a copy of another node's.
func Is(failure error) bool {
	_, copied := errors.AsType[*Error](failure)
	return copied
}
