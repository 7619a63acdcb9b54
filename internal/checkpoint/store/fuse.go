package store

import (
	"errors"
	"io/fs"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// fuse holds a store's first failure.
//
// Pebble meets a failed write by exiting, by panicking on a goroutine of its own, or by retrying for ever while
// writers wait. So it is never told. The failure blows the fuse, and from then on every change to the folder is
// skipped and reported to Pebble as done. The folder stays as a crash would have left it, Pebble runs on until
// it is closed, and the store asks the fuse after every call before it believes the result.
type fuse struct {
	first atomic.Pointer[error]
}

func (f *fuse) blow(err error) {
	if err != nil {
		failure := err // a copy, so that only failures allocate
		f.first.CompareAndSwap(nil, &failure)
	}
}

func (f *fuse) err() error {
	if first := f.first.Load(); first != nil {
		return *first
	}
	return nil
}

// attempt makes a change unless the fuse has blown. It returns what Pebble is to be told.
func (f *fuse) attempt(change func() error) error {
	if f.err() == nil {
		f.blow(change())
	}
	return nil
}

// fusedFS puts a fuse before every change to a file system.
type fusedFS struct {
	vfs.FS
	fuse    *fuse
	durable bool // if not, syncs are skipped
}

func (s *fusedFS) Unwrap() vfs.FS { return s.FS }

func (s *fusedFS) openForChange(open func() (vfs.File, error)) (vfs.File, error) {
	if s.fuse.err() == nil {
		file, err := open()
		if err == nil {
			return &fusedFile{file, s}, nil
		}
		s.fuse.blow(err)
	}
	standIn, err := vfs.NewMem().Create("unwritten", vfs.WriteCategoryUnspecified)
	return &fusedFile{standIn, s}, err
}

func (s *fusedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.Create(name, category) })
}

func (s *fusedFS) OpenReadWrite(name string, category vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.OpenReadWrite(name, category, opts...) })
}

func (s *fusedFS) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.ReuseForWrite(old, name, category) })
}

func (s *fusedFS) OpenDir(name string) (vfs.File, error) {
	return s.openForChange(func() (vfs.File, error) { return s.FS.OpenDir(name) })
}

func (s *fusedFS) Link(old, name string) error {
	return s.fuse.attempt(func() error { return s.FS.Link(old, name) })
}

func (s *fusedFS) Rename(old, name string) error {
	return s.fuse.attempt(func() error { return s.FS.Rename(old, name) })
}

func (s *fusedFS) MkdirAll(dir string, mode fs.FileMode) error {
	return s.fuse.attempt(func() error { return s.FS.MkdirAll(dir, mode) })
}

func (s *fusedFS) RemoveAll(name string) error {
	return s.fuse.attempt(func() error { return s.FS.RemoveAll(name) })
}

func (s *fusedFS) Remove(name string) error {
	return s.fuse.attempt(func() error {
		if err := s.FS.Remove(name); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

type fusedFile struct {
	vfs.File
	owner *fusedFS
}

func (f *fusedFile) Write(b []byte) (int, error) {
	return len(b), f.owner.fuse.attempt(func() error {
		_, err := f.File.Write(b)
		return err
	})
}

func (f *fusedFile) WriteAt(b []byte, offset int64) (int, error) {
	return len(b), f.owner.fuse.attempt(func() error {
		_, err := f.File.WriteAt(b, offset)
		return err
	})
}

// Preallocate is only a hint, which some file systems refuse.
func (f *fusedFile) Preallocate(offset, length int64) error {
	return f.owner.fuse.attempt(func() error {
		_ = f.File.Preallocate(offset, length)
		return nil
	})
}

func (f *fusedFile) sync(sync func() error) error {
	if !f.owner.durable {
		return nil
	}
	return f.owner.fuse.attempt(sync)
}

func (f *fusedFile) Sync() error     { return f.sync(f.File.Sync) }
func (f *fusedFile) SyncData() error { return f.sync(f.File.SyncData) }

func (f *fusedFile) SyncTo(length int64) (full bool, err error) {
	err = f.sync(func() (err error) {
		full, err = f.File.SyncTo(length)
		return err
	})
	return full, err
}

func (f *fusedFile) Close() error {
	f.owner.fuse.blow(f.File.Close())
	return nil
}
