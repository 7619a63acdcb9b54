package textfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

func gzipped(text string) string {
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func zipped(text string, names ...string) string {
	var packed strings.Builder
	w := zip.NewWriter(&packed)
	for _, name := range names {
		file, _ := w.Create(name)
		_, _ = io.WriteString(file, text)
	}
	_ = w.Close()
	return packed.String()
}

func load(r io.Reader, name string) (string, error) {
	text, err := Load(r, name, nil)
	if err != nil {
		return "", err
	}
	defer func() { _ = text.Close() }()
	content, err := text.Head(int(text.Size))
	return text.Name + ": " + content, err
}

func TestGzipInMembersAndPadded(t *testing.T) {
	packed := gzipped("a\n") + gzipped("") + gzipped("b\n") + strings.Repeat("\x00", 512)
	if got, err := ReadAll(strings.NewReader(packed), 100); string(got) != "a\nb\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	for _, tail := range []string{"junk after the zeros", "\x1F"} {
		if _, err := ReadAll(strings.NewReader(packed+tail), 100); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("with %q after it: %v", tail, err)
		}
	}
}

func TestArchivesFromFilesAndPipes(t *testing.T) {
	const text = "t,x\n1,é\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(text)
	packed := gzipped(text)
	for _, c := range [][2]string{
		{packed, "a.csv: " + text},
		{gzipped(text[:4]) + gzipped(text[4:]), "a.csv: " + text},
		{gzipped(wide), "a.csv: " + text},
		{zipped(text, "d/", "d/b.hgr", "__MACOSX/d/._b.hgr"), "d/b.hgr: " + text},
		{zipped(text, "../b"), "../b: " + text},
		{zipped(text, "b", "c"), `has 2 files, such as "b" and "c"`},
		{zipped(text), "is empty"},
		{zipped(text, "[Content_Types].xml", "xl/a"), "workbook"},
		{zipped(text, "b")[:60], "cut short or damaged"},
		{packed[:len(packed)-3], "cut short or damaged"},
		{packed[:len(packed)-8] + "12345678", "cut short or damaged"},
		{gzipped(packed), "archive within another"},
		{gzipped(strings.Repeat("x", 257) + "ustar\x00"), "tar file"},
		{"BZh91AY&SY", "not with gzip or zip"},
	} {
		path := filepath.Join(t.TempDir(), "input")
		if err := os.WriteFile(path, []byte(c[0]), 0o600); err != nil {
			t.Fatal(err)
		}
		file, _ := os.Open(path)
		for _, r := range []io.Reader{file, iotest.OneByteReader(strings.NewReader(c[0]))} {
			if got, err := load(r, "a.csv.GZ"); got != c[1] && (err == nil || !strings.Contains(err.Error(), c[1])) {
				t.Errorf("got %q, %v; want %s", got, err, c[1])
			}
		}
		_ = file.Close()
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestWhatIsPastALimitIsRefusedInLittleMemory(t *testing.T) {
	bomb := strings.Repeat(gzipped(strings.Repeat("1,2\n", 1<<18)), 10_000) // 10 GiB
	for want, r := range map[error]io.Reader{ErrExpands: strings.NewReader(bomb), ErrLongLine: io.MultiReader(strings.NewReader("1\n"), endless('7'))} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Load(r, "", nil)
		runtime.ReadMemStats(&after)
		if taken := (after.TotalAlloc - before.TotalAlloc) >> 20; !errors.Is(err, want) || taken > 64 {
			t.Errorf("got %v after taking %d MiB, want %v", err, taken, want)
		}
		if at, ok := errors.AsType[*LineError](err); ok && at.Line != 2 {
			t.Errorf("got line %d, want 2", at.Line)
		}
	}
	if _, err := load(strings.NewReader(zipped(strings.Repeat("\n", freeExpansion+1<<20), "a")), ""); !errors.Is(err, ErrExpands) {
		t.Errorf("a zip file gave %v", err)
	}
}

func FuzzLines(f *testing.F) {
	f.Add("a\r\nb\r\r\nc\r\rd\n\n" + strings.Repeat("e", 600))
	f.Fuzz(func(t *testing.T, text string) {
		var want, got []string
		for line := range strings.Lines(strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)) {
			want = append(want, strings.TrimSuffix(line, "\n"))
		}
		lines := NewLines(iotest.HalfReader(strings.NewReader(text)))
		for line, err := lines.Next(); err == nil; line, err = lines.Next() {
			got = append(got, string(line))
		}
		if !slices.Equal(got, want) || lines.Number != len(want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func FuzzUnpack(f *testing.F) {
	f.Add([]byte(gzipped("a,b\n")))
	f.Add([]byte(zipped("a,b\n", "c")))
	f.Fuzz(func(t *testing.T, data []byte) {
		streamed, streamErr := ReadAll(bytes.NewReader(data), 1<<20)
		if loaded, err := load(bytes.NewReader(data), ""); err == nil && streamErr == nil && !strings.HasSuffix(loaded, string(streamed)) {
			t.Errorf("loaded %q, but streamed %q", loaded, streamed)
		}
	})
}
