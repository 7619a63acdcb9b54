package client

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// A socket reads and writes without telling Go's scheduler, which is sound since its
// calls never block. A call that does tell wakes the runtime's monitor thread, which then
// polls every 20 µs. For a member that takes small steps, that is most of its CPU time.
type socket struct {
	net.Conn
	raw     syscall.RawConn
	in, out transfer
}

// A transfer is one direction's call in hand. It is reused, so that calls allocate
// nothing; nats.go makes one at a time each way.
type transfer struct {
	trap    uintptr
	bytes   []byte
	done    uintptr
	errno   syscall.Errno
	attempt func(fd uintptr) bool
}

func tuneSocket(c net.Conn) net.Conn {
	tcp, ok := c.(*net.TCPConn)
	if !ok {
		return c
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return c
	}
	s := &socket{Conn: c, raw: raw, in: transfer{trap: syscall.SYS_READ}, out: transfer{trap: syscall.SYS_WRITE}}
	s.in.attempt, s.out.attempt = s.in.try, s.out.try
	return s
}

// try returns false if the socket is not ready.
func (t *transfer) try(fd uintptr) bool {
	for t.errno = syscall.EINTR; t.errno == syscall.EINTR; {
		t.done, _, t.errno = syscall.RawSyscall(t.trap, fd, uintptr(unsafe.Pointer(&t.bytes[0])), uintptr(len(t.bytes)))
	}
	return t.errno != syscall.EAGAIN
}

func (t *transfer) result(op string, err error) (int, error) {
	if t.bytes = nil; err == nil && t.errno != 0 {
		err = &net.OpError{Op: op, Net: "tcp", Err: os.NewSyscallError(op, t.errno)}
	}
	if err != nil {
		return 0, err
	}
	return int(t.done), nil
}

func (s *socket) Read(b []byte) (int, error) {
	if len(b) == 0 {
		return 0, nil
	}
	s.in.bytes = b
	n, err := s.in.result("read", s.raw.Read(s.in.attempt))
	if n == 0 && err == nil {
		err = io.EOF
	}
	return n, err
}

func (s *socket) Write(b []byte) (int, error) {
	written := 0
	for written < len(b) {
		s.out.bytes = b[written:]
		n, err := s.out.result("write", s.raw.Write(s.out.attempt))
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}
