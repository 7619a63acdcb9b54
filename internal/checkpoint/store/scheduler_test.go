package store

import (
	"encoding/binary"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

func TestCompactionsThatWaitGetTheirTurn(t *testing.T) {
	s, err := openDatabase(vfs.Default, t.TempDir(), &pebble.Options{DisableWAL: true, MemTableSize: 64 << 10, L0CompactionThreshold: 1})
	if err != nil {
		t.Fatal(err)
	}
	err = s.use(func(db *pebble.DB) (err error) {
		for i := uint32(0); i < 4000 && err == nil; i++ {
			if err = db.Set(binary.LittleEndian.AppendUint32(nil, i), make([]byte, 500), pebble.NoSync); err == nil && i%500 == 499 {
				err = db.Compact(t.Context(), []byte{0}, []byte{255, 255}, true) // it returns only once it has had a turn
			}
		}
		if count := db.Metrics().Compact.Count; count < 8 {
			t.Errorf("%d compactions ran", count)
		}
		return err
	})
	if err != nil || s.close() != nil {
		t.Fatal(err, s.failure())
	}
}
