package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/gofrs/flock"
)

// Format is the version of the recordings that this package writes. It reads all
// versions up to it.
const Format = 1

// A recording is a folder of stores, one for each node of each attempt. A store
// has these in it.
const (
	runFile    = "run.json"
	statusFile = "status.json"
	lockFile   = "lock"
	dataFolder = "pebble"

	storePattern = "attempt-%d-node-%d"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A disk is where recordings are kept.
type disk interface {
	vfs.FS
	// hold marks a store as being written, until it is let go or the process ends.
	hold(path string) (io.Closer, error)
	// held asks whether it is, and changes nothing.
	held(path string) (bool, error)
}

// files is a variable so that tests can run whole models on a disk that fails.
var files disk = systemDisk{vfs.Default}

// UseDisk puts recordings on a file system that no other process uses, until the
// result is called. It is for tests.
func UseDisk(fs vfs.FS) (undo func()) {
	was := files
	files = soleDisk{fs}
	return func() { files = was }
}

type soleDisk struct{ vfs.FS }

func (soleDisk) hold(string) (io.Closer, error) { return io.NopCloser(nil), nil }
func (soleDisk) held(string) (bool, error)      { return false, nil }

type systemDisk struct{ vfs.FS }

func (systemDisk) hold(path string) (io.Closer, error) {
	lock := flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o644))
	err := lock.Lock() // it waits only for a call of held
	if lacksLocks(err) {
		err = fmt.Errorf("the file system has no locks (flock), which recording needs; record on another: %w", err)
	}
	return lock, err
}

func (systemDisk) held(path string) (bool, error) {
	lock := flock.New(path, flock.SetFlag(os.O_RDONLY))
	free, err := lock.TryRLock()
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return !free, errors.Join(err, lock.Close())
}

func lacksLocks(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK)
}

// busy reports whether a store is being written. Where there are no locks, one that has been
// closed is known by having no write-ahead log.
func (f *Folder) busy(s *status) (bool, error) {
	held, err := files.held(f.path(s, lockFile))
	if !lacksLocks(err) {
		return held, err
	}
	names, err := files.List(f.path(s, dataFolder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	if slices.ContainsFunc(names, isWriteAheadLog) {
		return false, fmt.Errorf("%w, or its writer crashed: %s was not closed, and its file system has no locks (flock) to tell which; "+
			"if the run is over, copy the recording to one that has", ErrInUse, f.path(s, ""))
	}
	return false, nil
}

func isWriteAheadLog(name string) bool { return strings.HasSuffix(name, ".log") }

// A place is one of an attempt's marks.
type place struct {
	Attempt int `json:"attempt"`
	Mark    int `json:"mark"`
}

// A status says how much of a store counts. It is replaced once the data are
// durable, and so tells a store that has lost its tail from one that crashed.
type status struct {
	Attempt int `json:"attempt"`
	Node    int `json:"node"`
	Nodes   int `json:"nodes"`
	// Placement hashes the node of each entity.
	Placement uint64 `json:"placement"`
	// From is the checkpoint that the attempt went on from, if any.
	From *place `json:"from,omitempty"`
	// Marks is the number written. Those below Oldest have lost their states.
	Marks  int `json:"marks"`
	Oldest int `json:"oldest"`
}

func (s *status) name() string { return fmt.Sprintf(storePattern, s.Attempt, s.Node) }

func (s *status) valid() bool {
	return s.Attempt > 0 && s.Node >= 0 && s.Node < s.Nodes && s.Nodes <= 1<<16 && s.Marks >= 0 &&
		(s.From == nil || (s.From.Attempt < s.Attempt && s.From.Mark >= 0))
}

// sealed is the form of a store's JSON files.
type sealed struct {
	Format   int             `json:"format"`
	Checksum uint32          `json:"crc32c"`
	Content  json.RawMessage `json:"content"`
}

// writeSealed replaces a file in one durable step.
func writeSealed[T any](dir, name string, value *T) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	text, err := json.Marshal(sealed{Format, crc32.Checksum(content, castagnoli), content})
	if err != nil {
		return err
	}
	path := files.PathJoin(dir, name)
	file, err := files.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = file.Write(append(text, '\n'))
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := files.Rename(path+".new", path); err != nil {
		return err
	}
	return syncFolder(dir)
}

func syncFolder(dir string) error {
	folder, err := files.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func readSealed[T any](path string, value *T) error {
	file, err := files.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Damaged(path, fs.ErrNotExist)
	}
	if err != nil {
		return err
	}
	text, err := io.ReadAll(file)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	var s sealed
	err = json.Unmarshal(text, &s)
	if s.Format > Format {
		return fmt.Errorf("%w: %s has format %d, and this program reads up to %d; use a later warpbus", ErrNewerFormat, path, s.Format, Format)
	}
	var content bytes.Buffer
	if err != nil || s.Format < 1 || json.Compact(&content, s.Content) != nil || crc32.Checksum(content.Bytes(), castagnoli) != s.Checksum {
		return Damaged(path, errChecksum)
	}
	if err := json.Unmarshal(s.Content, value); err != nil {
		return Damaged(path, err)
	}
	return nil
}

var errChecksum = errors.New("it is cut short, or its checksum is wrong")

// A Folder is what a recording's folder held at one moment.
type Folder struct {
	dir    string
	stores []status
	// latest is the highest attempt, counting those that left nothing.
	latest int
}

// Survey looks at a folder in which a run is to be recorded or resumed, and which
// need not exist. It changes nothing.
//
// It returns ErrNoRecording if the folder holds other things and no recording,
// ErrInUse, ErrNewerFormat or ErrDamaged.
func Survey(dir string) (*Folder, error) {
	f := &Folder{dir: dir}
	if info, err := files.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return f, nil
	} else if err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is %w: it is not a folder", dir, ErrNoRecording)
	}
	entries, err := files.List(dir)
	if err != nil {
		return nil, err
	}
	slices.Sort(entries)
	stranger := ""
	for _, name := range entries {
		var s status
		if _, err := fmt.Sscanf(name, storePattern, &s.Attempt, &s.Node); err == nil && name == s.name() {
			if err := f.add(s); err != nil {
				return nil, err
			}
		} else if !strings.HasPrefix(name, ".") && name != "lost+found" {
			stranger = name
		}
	}
	if f.latest == 0 && stranger != "" {
		return nil, fmt.Errorf("%s is %w: it holds other things, such as %q", dir, ErrNoRecording, stranger)
	}
	return f, nil
}

func (f *Folder) path(s *status, name string) string { return files.PathJoin(f.dir, s.name(), name) }

func (f *Folder) add(named status) error {
	f.latest = max(f.latest, named.Attempt)
	if busy, err := f.busy(&named); err != nil {
		return err
	} else if busy {
		return fmt.Errorf("%w: a running process writes %s; wait for it to end, or stop it", ErrInUse, f.path(&named, ""))
	}
	var s status
	err := readSealed(f.path(&named, statusFile), &s)
	if _, noData := files.Stat(f.path(&named, dataFolder)); errors.Is(err, fs.ErrNotExist) && errors.Is(noData, fs.ErrNotExist) {
		return nil // a crash came while the store was being made
	}
	if err != nil {
		return err
	}
	if !s.valid() || s.name() != named.name() {
		return Damaged(f.path(&named, statusFile), errors.New("it belongs to another store"))
	}
	f.stores = append(f.stores, s)
	return nil
}

// Vacant returns ErrExists if the folder has a recording.
func (f *Folder) Vacant() error {
	if f.latest > 0 {
		return fmt.Errorf("%s: %w; resume it, or name another folder", f.dir, ErrExists)
	}
	return nil
}

func (f *Folder) readRun(s *status) (*Run, error) {
	run, path := new(Run), f.path(s, runFile)
	if err := readSealed(path, run); err != nil {
		return nil, err
	}
	if err := run.validate(); err != nil {
		return nil, Damaged(path, err)
	}
	return run, nil
}

// Admits returns ErrOtherRun unless a run is the one that the folder records, if any.
func (f *Folder) Admits(run *Run) error {
	if len(f.stores) == 0 {
		return nil
	}
	recorded, err := f.readRun(&f.stores[0])
	if err != nil {
		return err
	}
	if err := recorded.Admits(run); err != nil {
		return fmt.Errorf("%s: %w", f.dir, err)
	}
	return nil
}
