//go:build unix

package hla

import (
	"net"
	"syscall"
)

// rawConn is nil unless the connection is plain TCP, and open.
func rawConn(conn net.Conn) (raw syscall.RawConn) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		raw, _ = tcp.SyscallConn()
	}
	return raw
}

// writerThatNeverWaits returns a function that writes what the system takes at once. That
// spares a reply the wake-up of another goroutine. It is not safe for concurrent use.
func writerThatNeverWaits(conn net.Conn) func([]byte) int {
	raw := rawConn(conn)
	if raw == nil {
		return func([]byte) int { return 0 }
	}
	var data []byte
	var n int
	write := func(fd uintptr) bool {
		n, _ = syscall.Write(int(fd), data) // an ordinary write then meets the error
		return true
	}
	return func(b []byte) int {
		data, n = b, 0
		_ = raw.Write(write) // likewise
		data = nil
		return max(n, 0)
	}
}
