package store

import (
	"errors"
	"io/fs"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// An errorLatch holds a store's first failure.
//
// Pebble meets a failed write by exiting, by panicking on a goroutine of its own, or by retrying for ever while
// writers wait. So it is never told. The failure sets the latch, and from then on every change to the folder is
// skipped and reported to Pebble as done. The folder stays as a crash would have left it, Pebble runs on until
// it is closed, and the store asks the latch after every call before it believes the result.
type errorLatch struct {
	first atomic.Pointer[error]
}

func (l *errorLatch) set(err error) {
	if err != nil {
		failure := err // a copy, so that only failures allocate
		l.first.CompareAndSwap(nil, &failure)
	}
}

func (l *errorLatch) err() error {
	if first := l.first.Load(); first != nil {
		return *first
	}
	return nil
}

// attempt makes a change unless the latch is set. It returns what Pebble is to be told.
func (l *errorLatch) attempt(change func() error) error {
	if l.err() == nil {
		l.set(change())
	}
	return nil
}

// latchedFS puts a latch before every change to a file system.
type latchedFS struct {
	vfs.FS
	latch   *errorLatch
	durable bool // if not, syncs are skipped
}

func (s *latchedFS) Unwrap() vfs.FS { return s.FS }

func (s *latchedFS) openForChange(open func() (vfs.File, error)) (vfs.File, error) {
	if s.latch.err() == nil {
		file, err := open()
		if err == nil {
			return &latchedFile{file, s}, nil
		}
		s.latch.set(err)
	}
	placeholder, err := vfs.NewMem().Create("unwritten", vfs.WriteCategoryUnspecified)
	return &latchedFile{placeholder, s}, err
}

func (s *latchedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.Create(name, category) })
}

func (s *latchedFS) OpenReadWrite(name string, category vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.OpenReadWrite(name, category, opts...) })
}

func (s *latchedFS) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.ReuseForWrite(old, name, category) })
}

func (s *latchedFS) OpenDir(name string) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.OpenDir(name) })
}

func (s *latchedFS) Link(old, name string) error {
	return s.latch.attempt(func() error { return s.FS.Link(old, name) })
}

func (s *latchedFS) Rename(old, name string) error {
	return s.latch.attempt(func() error { return s.FS.Rename(old, name) })
}

func (s *latchedFS) MkdirAll(dir string, mode fs.FileMode) error {
	return s.latch.attempt(func() error { return s.FS.MkdirAll(dir, mode) })
}

func (s *latchedFS) RemoveAll(name string) error {
	return s.latch.attempt(func() error { return s.FS.RemoveAll(name) })
}

func (s *latchedFS) Remove(name string) error {
	return s.latch.attempt(func() error {
		if err := s.FS.Remove(name); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

type latchedFile struct {
	vfs.File
	owner *latchedFS
}

func (f *latchedFile) Write(b []byte) (int, error) {
	return len(b), f.owner.latch.attempt(func() error {
		_, err := f.File.Write(b)
		return err
	})
}

func (f *latchedFile) WriteAt(b []byte, offset int64) (int, error) {
	return len(b), f.owner.latch.attempt(func() error {
		_, err := f.File.WriteAt(b, offset)
		return err
	})
}

// Preallocate is only a hint, which some file systems refuse.
func (f *latchedFile) Preallocate(offset, length int64) error {
	return f.owner.latch.attempt(func() error {
		_ = f.File.Preallocate(offset, length)
		return nil
	})
}

func (f *latchedFile) sync(sync func() error) error {
	if !f.owner.durable {
		return nil
	}
	return f.owner.latch.attempt(sync)
}

func (f *latchedFile) Sync() error     { return f.sync(f.File.Sync) }
func (f *latchedFile) SyncData() error { return f.sync(f.File.SyncData) }

func (f *latchedFile) SyncTo(length int64) (full bool, err error) {
	err = f.sync(func() (err error) {
		full, err = f.File.SyncTo(length)
		return err
	})
	return full, err
}

func (f *latchedFile) Close() error {
	f.owner.latch.set(f.File.Close())
	return nil
}
