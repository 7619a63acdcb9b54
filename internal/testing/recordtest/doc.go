// Package recordtest tests recording, resuming and re-executing from end to end,
// with real processes that are killed.
package recordtest
