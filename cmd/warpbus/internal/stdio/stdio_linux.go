package stdio

import (
	"io"
	"os"
	"strconv"
	"syscall"
	"unsafe"
)

// tune opens each pipe anew, so that it can be made non-blocking without affecting the
// other processes that share it, such as through standard error.
func (p *Pipes) tune() {
	if in := p.reopen(os.Stdin, syscall.Stdin, os.O_RDONLY); in != nil {
		p.In = reader{newTransfer(in, syscall.SYS_READ)}
	}
	if out := p.reopen(os.Stdout, syscall.Stdout, os.O_WRONLY); out != nil {
		p.Out, p.out = writer{newTransfer(out, syscall.SYS_WRITE)}, out
	}
	gone := make(chan struct{})
	p.Gone = gone
	go func() {
		if awaitHangUp(int32(syscall.Stdout)) {
			close(gone)
		}
	}()
}

// reopen returns nil unless the stream is a pipe that can be opened.
func (p *Pipes) reopen(stream *os.File, fd, mode int) *os.File {
	if info, err := stream.Stat(); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		return nil
	}
	file, err := os.OpenFile("/proc/self/fd/"+strconv.Itoa(fd), mode|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil
	}
	p.undo = append(p.undo, func() { _ = file.Close() })
	return file
}

// awaitHangUp polls for no event, which leaves those that are always reported.
func awaitHangUp(fd int32) bool {
	poll := struct {
		fd              int32
		events, results int16
	}{fd: fd}
	for {
		if _, _, errno := syscall.Syscall6(syscall.SYS_PPOLL, uintptr(unsafe.Pointer(&poll)), 1, 0, 0, 0, 0); errno != syscall.EINTR {
			return errno == 0
		}
	}
}

// A transfer reads or writes without telling Go's scheduler, as a member's socket does.
type transfer struct {
	file    syscall.RawConn
	trap    uintptr
	bytes   []byte
	done    uintptr
	errno   syscall.Errno
	attempt func(fd uintptr) bool
}

func newTransfer(file *os.File, trap uintptr) *transfer {
	raw, _ := file.SyscallConn() // it fails only for a nil file
	t := &transfer{file: raw, trap: trap}
	t.attempt = func(fd uintptr) bool {
		t.done, _, t.errno = syscall.RawSyscall(t.trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(t.bytes))), uintptr(len(t.bytes)))
		return t.errno != syscall.EAGAIN
	}
	return t
}

func (t *transfer) move(b []byte, when func(func(uintptr) bool) error) (int, error) {
	t.bytes = b
	err := when(t.attempt)
	if t.bytes = nil; err != nil {
		return 0, err
	}
	if t.errno != 0 {
		return 0, t.errno
	}
	return int(t.done), nil
}

type reader struct{ *transfer }

func (r reader) Read(b []byte) (int, error) {
	n, err := r.move(b, r.file.Read)
	if n == 0 && err == nil && len(b) > 0 {
		err = io.EOF
	}
	return n, err
}

type writer struct{ *transfer }

func (w writer) Write(b []byte) (written int, err error) {
	for written < len(b) && err == nil {
		var n int
		n, err = w.move(b[written:], w.file.Write)
		written += n
	}
	return written, err
}
