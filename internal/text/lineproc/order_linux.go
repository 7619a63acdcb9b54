package lineproc

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const (
	readInput = iota
	wroteOutput
)

// An order tells whether a program read or wrote first, however close the two were:
// epoll lists edges as they happened. A nil order knows nothing.
type order struct{ epoll int }

func watchOrder(in, out *os.File) *order {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil
	}
	watch := func(fd int, events uint32, what int32) error {
		return unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: events | unix.EPOLLET, Fd: what})
	}
	err = errors.Join(control(out, func(fd int) error { return watch(fd, unix.EPOLLIN, wroteOutput) }), control(in, func(fd int) error {
		// Reading makes an edge only in a pipe that was full, as one of a single page is with any request.
		_, err := unix.FcntlInt(uintptr(fd), unix.F_SETPIPE_SZ, os.Getpagesize())
		return errors.Join(err, watch(fd, unix.EPOLLOUT, readInput))
	}))
	if err != nil {
		_ = unix.Close(epoll)
		return nil
	}
	return &order{epoll}
}

// wroteFirst reports whether, since the last call, the program wrote before it read.
// Output that has been taken from the pipe does not count.
func (o *order) wroteFirst() bool {
	if o == nil {
		return false
	}
	var events [2]unix.EpollEvent
	n, err := unix.EpollWait(o.epoll, events[:], 0)
	return err == nil && n > 0 && events[0].Fd == wroteOutput
}

func (o *order) close() {
	if o != nil {
		_ = unix.Close(o.epoll)
	}
}

// awaitOutput returns once the pipe can be read without waiting, and takes nothing from it.
func awaitOutput(out *os.File) error {
	conn, err := out.SyscallConn()
	if err != nil {
		return err
	}
	return conn.Read(func(fd uintptr) bool {
		for {
			n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
			if !errors.Is(err, unix.EINTR) {
				return n != 0
			}
		}
	})
}

// unread counts the bytes in a pipe.
func unread(pipe *os.File) (bytes int) {
	_ = control(pipe, func(fd int) (err error) { // a closed pipe has none
		bytes, err = unix.IoctlGetInt(fd, unix.TIOCINQ)
		return err
	})
	return bytes
}

// control does without File.Fd, which would turn deadlines off.
func control(f *os.File, use func(fd int) error) error {
	conn, err := f.SyscallConn()
	if err != nil {
		return err
	}
	var inner error
	err = conn.Control(func(fd uintptr) { inner = use(int(fd)) })
	return errors.Join(err, inner)
}
