package store

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"testing"
)

// FuzzSealed tries each input as a whole file, and as content with a right checksum.
func FuzzSealed(f *testing.F) {
	for _, text := range []string{`{}`, `{"format":99}`, `{"seed":1,"groups":[{}]}`, `[`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		path := filepath.Join(t.TempDir(), "sealed.json")
		for _, file := range [][]byte{text, fmt.Appendf(nil, `{"format":1,"crc32c":%d,"content":%s}`, crc32.Checksum(text, castagnoli), text)} {
			if err := os.WriteFile(path, file, 0o600); err != nil {
				t.Fatal(err)
			}
			if err := readSealed(path, &Run{}); err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNewerFormat) {
				t.Errorf("%q gave %v", file, err)
			}
		}
	})
}
