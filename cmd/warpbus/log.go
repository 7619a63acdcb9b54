package main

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

// printable escapes what a terminal would act on, apart from the characters in keep.
func printable(s, keep string) string {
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

// newLogger writes warnings and errors to standard error, as plain lines.
func newLogger() *slog.Logger {
	return slog.New(plainHandler{out: os.Stderr})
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
	_, err := io.WriteString(h.out, "warpbus: "+label+": "+printable(record.Message+h.attrs, "")+"\n")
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

// progress is a bar on standard error. It is nil, and does nothing, unless that is a terminal.
type progress struct{ bar *progressbar.ProgressBar }

func newProgress(what string, total int) *progress {
	if total == 0 || !term.IsTerminal(int(os.Stderr.Fd())) {
		return nil
	}
	return &progress{progressbar.NewOptions(total,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetDescription(what),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
	)}
}

// A bar that cannot be drawn is no reason to stop, so its errors are dropped.
func (p *progress) step() {
	if p != nil {
		_ = p.bar.Add(1)
	}
}

func (p *progress) clear() {
	if p != nil {
		_ = p.bar.Clear()
	}
}
