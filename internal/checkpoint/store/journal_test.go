package store

import (
	"errors"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

func fillJournal(t *testing.T, j *Journal, from, to int) (err error) {
	t.Helper()
	for i := from; i < to && err == nil; i++ {
		err = j.Append(t.Context(), []byte(strconv.Itoa(i)))
	}
	return errors.Join(err, j.Close())
}

// journalLength checks that the entries count up from zero.
func journalLength(t *testing.T, j *Journal) (length int) {
	t.Helper()
	must(t, j.Read(func(entry []byte) error {
		if string(entry) != strconv.Itoa(length) {
			t.Fatalf("entry %d is %q", length, entry)
		}
		length++
		return nil
	}))
	return length
}

func TestJournalLifeCycle(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	refused := func(open func(string) (*Journal, error), want error) {
		t.Helper()
		if _, err := open(dir); !errors.Is(err, want) {
			t.Fatalf("got %v, want %v", err, want)
		}
	}
	refused(OpenJournal, ErrNoRecording)
	j, err := CreateJournal(dir)
	must(t, err)
	refused(OpenJournal, ErrInUse)
	must(t, fillJournal(t, j, 0, 3000))
	refused(CreateJournal, ErrExists)

	j, err = OpenJournal(dir)
	must(t, err)
	must(t, fillJournal(t, j, 3000, 3005))
	j, err = OpenJournal(dir)
	must(t, err)
	if got := journalLength(t, j); got != 3005 {
		t.Errorf("got %d entries", got)
	}
	key, _ := sealEntry(7, nil)
	must(t, j.store.db.Delete(key, pebble.Sync))
	if err := j.Read(func([]byte) error { return nil }); !errors.Is(err, ErrDamaged) {
		t.Errorf("with an entry missing: %v", err)
	}
	must(t, j.Close())

	must(t, writeSealed(dir, journalMark, &journalStamp{journalFormat + 1}))
	refused(OpenJournal, ErrNewerFormat)
}

func TestJournalKeepsAPrefixThroughAnyFault(t *testing.T) {
	const entries = 20
	sweepFaults(t, func(f *fault) bool {
		disk := vfs.NewCrashableMem()
		t.Cleanup(UseDisk(f.wrap(disk)))
		j, failure := CreateJournal("/journal")
		if failure == nil {
			failure = fillJournal(t, j, 0, entries)
		}
		t.Cleanup(UseDisk(disk.CrashClone(vfs.CrashCloneCfg{})))
		length := 0
		if j, err := OpenJournal("/journal"); !errors.Is(err, ErrNoRecording) {
			must(t, err)
			length = journalLength(t, j)
			must(t, j.Close())
		}
		if failure == nil && length != entries {
			t.Fatalf("fault %d: %d entries are left, and no error was reported", f.at, length)
		}
		return failure != nil
	})
}
