// Package terminal writes logs, progress and users' text for people to read.
package terminal

import (
	"context"
	"io"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Printable escapes what a terminal would act on, apart from the characters in keep.
func Printable(s, keep string) string {
	var out strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) || strings.ContainsRune(keep, r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// Logger writes warnings and errors as plain lines.
func Logger(out io.Writer) *slog.Logger {
	return slog.New(plainHandler{out: out})
}

type plainHandler struct {
	out   io.Writer
	attrs string
	group string
}

func (plainHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (h plainHandler) Handle(_ context.Context, record slog.Record) error {
	label := "warning"
	if record.Level >= slog.LevelError {
		label = "error"
	}
	for attr := range record.Attrs {
		h.attrs += h.format(attr)
	}
	_, err := io.WriteString(h.out, "warpbus: "+label+": "+Printable(record.Message+h.attrs, "")+"\n")
	return err
}

func (h plainHandler) format(attr slog.Attr) string {
	value := attr.Value.Resolve().String()
	if value == "" || strings.Contains(value, " ") {
		value = strconv.Quote(value)
	}
	return " " + h.group + attr.Key + "=" + value
}

func (h plainHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, attr := range attrs {
		h.attrs += h.format(attr)
	}
	return h
}

func (h plainHandler) WithGroup(name string) slog.Handler {
	h.group += name + "."
	return h
}

// Progress is a bar on standard error. It is nil, and does nothing, unless that
// is a terminal. A bar that cannot be drawn is no reason to stop, so its errors
// are dropped.
type Progress struct{ bar *progressbar.ProgressBar }

// NewProgress returns a bar that counts up to total.
func NewProgress(what string, total int) *Progress {
	if total == 0 || !term.IsTerminal(int(os.Stderr.Fd())) {
		return nil
	}
	return &Progress{progressbar.NewOptions(total,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetDescription(what),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
	)}
}

// Step counts one more.
func (p *Progress) Step() {
	if p != nil {
		_ = p.bar.Add(1)
	}
}

// Set shows a count.
func (p *Progress) Set(count int) {
	if p != nil {
		_ = p.bar.Set(count)
	}
}

// Clear takes the bar off the screen.
func (p *Progress) Clear() {
	if p != nil {
		_ = p.bar.Clear()
	}
}
