//go:build !linux

package client

import "net"

func tuneSocket(c net.Conn) net.Conn { return c }
