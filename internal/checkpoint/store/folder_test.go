package store

import (
	"errors"
	"io/fs"
	"syscall"
	"testing"
)

type locklessDisk struct {
	disk
	errno syscall.Errno
}

func (d locklessDisk) held(path string) (bool, error) {
	return true, &fs.PathError{Op: "flock", Path: path, Err: d.errno}
}

func TestWithoutLocksOnlyAClosedStoreIsRead(t *testing.T) {
	defer func(was disk) { files = was }(files)
	for _, errno := range []syscall.Errno{syscall.ENOLCK, syscall.ENOSYS, syscall.EOPNOTSUPP} {
		dir := t.TempDir()
		w, err := (&Folder{dir: dir}).Create(Part{Run: &Run{Nodes: 1}})
		if err != nil {
			t.Fatal(err)
		}
		files = locklessDisk{files, errno}
		if _, err := Survey(dir); !errors.Is(err, ErrInUse) {
			t.Errorf("%v: an open store gives %v", errno, err)
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		if f, err := Survey(dir); err != nil || len(f.stores) != 1 {
			t.Errorf("%v: a closed store gives %v", errno, err)
		}
	}
}
