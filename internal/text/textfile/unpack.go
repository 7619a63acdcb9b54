package textfile

import (
	"archive/zip"
	"bufio"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"
)

// Real tables shrink some tenfold, and a file that is made to fill a disk a thousandfold.
const (
	freeExpansion = 32 << 20
	maxExpansion  = 200
)

// ErrExpands is input that gives more than Expands allows.
var ErrExpands = fmt.Errorf("it expands past %d MiB and %d times its size, which is the limit", freeExpansion>>20, maxExpansion)

// Expands reports whether so many bytes are too many to come of so few.
func Expands(from, to int64) bool { return to > freeExpansion && to/maxExpansion > from }

var errWorkbook = errors.New("this is a workbook, not text; save the table as CSV")

// unpack puts the content of a gzip or zip file in its place. raw is what the stream reads.
func (s *Stream) unpack(raw io.Reader) error {
	head, err := s.head()
	switch {
	case err != nil:
		return err
	case strings.HasPrefix(head, "\x1F\x8B"):
		err = s.openGzip()
	case strings.HasPrefix(head, "PK\x03\x04"), strings.HasPrefix(head, "PK\x05\x06"):
		err = s.openZip(raw)
	default:
		return nil
	}
	s.verbatim = false
	return explainDamage(err)
}

func (s *Stream) openGzip() error {
	packed := &counter{Reader: s.Reader}
	source := bufio.NewReader(packed)
	first, err := gzip.NewReader(source)
	if err != nil {
		return err
	}
	first.Multistream(false)
	content := gzipMembers{first, source}
	if strings.EqualFold(path.Ext(s.Name), ".gz") {
		s.Name = s.Name[:len(s.Name)-len(".gz")]
	}
	s.Reader = buffered(&unpacker{content: counter{Reader: content}, packed: &packed.bytes})
	return nil
}

// gzipMembers reads one member after another, and skips the zeros that pad a file to whole blocks.
type gzipMembers struct {
	member *gzip.Reader
	source *bufio.Reader
}

func (g gzipMembers) Read(p []byte) (int, error) {
	for {
		n, err := g.member.Read(p)
		if !errors.Is(err, io.EOF) {
			return n, err
		} else if n > 0 {
			return n, nil
		}
		for next := byte(0); next == 0; {
			if next, err = g.source.ReadByte(); err != nil {
				return 0, err
			}
		}
		if err := errors.Join(g.source.UnreadByte(), g.member.Reset(g.source)); err != nil {
			return 0, err
		}
		g.member.Multistream(false)
	}
}

func (s *Stream) openZip(raw io.Reader) error {
	// The list of files is at the end, so a pipe has to be copied first.
	archive := inPlace(raw)
	if archive == nil {
		var err error
		if archive, err = Spool(s.Reader); err != nil {
			return err
		}
		s.close = archive.Close
	}
	list, err := zip.NewReader(archive, archive.Size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written under these names
		return err
	}
	file, err := soleFile(list.File)
	if err != nil {
		return err
	}
	content, err := file.Open()
	if err != nil {
		return err
	}
	s.Name, s.Reader = file.Name, buffered(&unpacker{content: counter{Reader: content}, packed: &archive.Size})
	return nil
}

func soleFile(files []*zip.File) (*zip.File, error) {
	files = slices.DeleteFunc(files, func(f *zip.File) bool {
		return f.FileInfo().IsDir() || strings.HasPrefix(f.Name, "__MACOSX/") || path.Base(f.Name) == ".DS_Store"
	})
	const encrypted = 1
	switch {
	case slices.ContainsFunc(files, func(f *zip.File) bool { return f.Name == "[Content_Types].xml" || f.Name == "content.xml" }):
		return nil, errWorkbook
	case len(files) == 0:
		return nil, errors.New("the archive is empty")
	case len(files) > 1:
		return nil, fmt.Errorf("the archive has %d files, such as %.60q and %.60q; unpack the one to read", len(files), files[0].Name, files[1].Name)
	case files[0].Flags&encrypted != 0:
		return nil, errors.New("the archive has a password; unpack it first")
	}
	return files[0], nil
}

type counter struct {
	io.Reader
	bytes int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes += int64(n)
	return n, err
}

// An unpacker stops content that is out of proportion to what is packed.
type unpacker struct {
	content counter
	packed  *int64
}

func (u *unpacker) Read(p []byte) (int, error) {
	if Expands(*u.packed, u.content.bytes) {
		return 0, fmt.Errorf("%w; if it is sound, unpack it first", ErrExpands)
	}
	n, err := u.content.Read(p)
	return n, explainDamage(err)
}

func explainDamage(err error) error {
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	is := func(cause error) bool { return errors.Is(err, cause) }
	switch {
	case is(zip.ErrAlgorithm):
		return errors.New("the archive is compressed in an unusual way; unpack it first")
	case corrupt, slices.ContainsFunc([]error{io.ErrUnexpectedEOF, gzip.ErrHeader, gzip.ErrChecksum, zip.ErrFormat, zip.ErrChecksum}, is):
		return errors.New("the compressed file is cut short or damaged")
	}
	return err
}

// refuseBinary names what a file is, if it is known not to be text.
func refuseBinary(head string) error {
	at := func(offset int, marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return strings.HasPrefix(head[min(offset, len(head)):], mark) })
	}
	switch {
	case at(0, "\xD0\xCF\x11\xE0"):
		return errWorkbook
	case at(0, "\x1F\x8B", "PK\x03\x04"), at(257, "ustar\x00", "ustar  \x00"):
		return errors.New("this is a tar file, or an archive within another; unpack it first")
	case at(0, "\x28\xB5\x2F\xFD", "\xFD7zXZ", "7z\xBC\xAF", "Rar!\x1A"), at(0, "BZh") && at(4, "1AY&SY"):
		return errors.New("this is compressed, and not with gzip or zip; unpack it first")
	}
	return nil
}

// inPlace returns nil unless r is a regular file.
func inPlace(r io.Reader) *Text {
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return &Text{ReaderAt: f, Size: info.Size(), file: f, original: info}
		}
	}
	return nil
}
