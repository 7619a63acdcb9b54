package hla

import (
	"crypto/tls"
	"net"
	"syscall"
)

// acknowledger returns a function that has TCP acknowledge what was read, at once. We reply
// nothing to the answer to a callback, and a client that leaves Nagle's algorithm on, as
// FedProClient's C++ one does, would hold its next call back for the 40 ms of a delayed ACK.
func acknowledger(conn net.Conn) func() {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	raw := rawConn(conn)
	if raw == nil {
		return func() {}
	}
	set := func(fd uintptr) {
		_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1) // only speed depends on it
	}
	return func() { _ = raw.Control(set) }
}
