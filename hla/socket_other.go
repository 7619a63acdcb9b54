//go:build !unix

package hla

import "net"

// writerThatNeverWaits leaves all writing to a goroutine.
func writerThatNeverWaits(net.Conn) func([]byte) int { return func([]byte) int { return 0 } }
