//go:build !linux

package lineproc

import "os"

// An order knows nothing on this system.
type order struct{}

func watchOrder(_, _ *os.File) *order { return nil }
func (*order) wroteFirst() bool       { return false }
func (*order) close()                 {}
func unread(*os.File) int             { return 0 }
func awaitOutput(*os.File) error      { return nil }
