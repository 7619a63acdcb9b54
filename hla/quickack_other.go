//go:build !linux

package hla

import "net"

// acknowledger does nothing: only Linux can be told to acknowledge at once.
func acknowledger(net.Conn) func() { return func() {} }
