package checkpoint

import (
	"io"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// soleDisk is one that no other process uses.
type soleDisk struct{ vfs.FS }

func (soleDisk) hold(string) (io.Closer, error) { return io.NopCloser(nil), nil }
func (soleDisk) held(string) (bool, error)      { return false, nil }

// UseDisk puts recordings on another file system for the rest of a test.
func UseDisk(t *testing.T, fs vfs.FS) {
	t.Helper()
	was := files
	files = soleDisk{fs}
	t.Cleanup(func() { files = was })
}
