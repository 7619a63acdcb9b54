//go:build unix

package main

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"time"
)

func TestInterruptWhileReadingInput(t *testing.T) {
	f := pair(t)
	pub, sub, _, out := f.startLive()
	output := readLine(t, out) + readLine(t, out)
	pub.interrupt().exits(exitFailure, "interrupted after 2 rows")
	sub.exits(exitSuccess) // it would report a lost peer had pub not resigned
	rest, err := io.ReadAll(out)
	check(t, err)
	checkNumbered(t, output+string(rest), 2)
}

func TestSubscriberLeavesWhileItsOutputIsFull(t *testing.T) {
	t.Parallel()
	for name, leave := range map[string]func(*process, io.Closer) error{
		"Ctrl-C":      func(sub *process, _ io.Closer) error { sub.interrupt(); return nil },
		"closed pipe": func(_ *process, pipe io.Closer) error { return pipe.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			f := pair(t)
			sub := f.member("sub", "sub")
			out, pipe := sub.startPiped()
			pub := f.stream("feed").withInput(numbered(0, 20, 1<<20)).start()
			_, err := out.ReadByte() // the rest of the line overfills the pipe
			check(t, err)
			check(t, leave(sub, pipe))
			sub.exits(exitSuccess)
			pub.exits(exitSuccess)
		})
	}
}

// The deadline only finds the moment at which pub stops reading; a slow machine cannot fail the test.
func TestSlowSubscriberHoldsUpItsPublisher(t *testing.T) {
	f := pair(t)
	const rowSize, mostInFlight = 64 << 10, 128 << 20
	sub, pub := f.member("sub", "sub"), f.stream("feed")
	out, _ := sub.startPiped()
	r, in, err := os.Pipe()
	check(t, err)
	pub.Stdin = r
	pub.start()
	check(t, r.Close())
	send(t, in, numbered(0, 1, 0))
	var output strings.Builder
	output.WriteString(readLine(t, out))

	rows, unsent := 1, ""
	for ; unsent == ""; rows++ {
		if rows*rowSize > mostInFlight {
			t.Fatal("pub goes on reading while nobody reads sub's output")
		}
		line := numbered(rows, 1, rowSize)
		check(t, in.SetWriteDeadline(time.Now().Add(500*time.Millisecond)))
		n, err := in.WriteString(line)
		if unsent = line[n:]; !errors.Is(err, os.ErrDeadlineExceeded) {
			check(t, err)
		}
	}
	t.Logf("pub stopped reading after %d MiB", rows*rowSize>>20)
	drained := make(chan error, 1)
	go func() {
		_, err := io.Copy(&output, out)
		drained <- err
	}()
	check(t, in.SetWriteDeadline(time.Time{}))
	send(t, in, unsent)
	check(t, in.Close())
	check(t, <-drained)
	pub.exits(exitSuccess)
	sub.exits(exitSuccess)
	checkNumbered(t, output.String(), rows)
}

// The first row, of 2020, is due at once; the last would take a day, far more than a process may live.
func TestSpeedHoldsRowsBack(t *testing.T) {
	f := pair(t)
	sub := f.member("sub", "sub")
	out, _ := sub.startPiped()
	pub := f.stream("feed", "--speed", "10", "--csv", writeFile(t, "t\n2020-06-01\n2020-06-01 00:00:01\n2020-06-11\n")).start()
	readLine(t, out)
	readLine(t, out)
	pub.interrupt().exits(exitFailure, "interrupted after 2 rows")
	sub.exits(exitSuccess)
	if rest, err := io.ReadAll(out); len(rest) > 0 || err != nil {
		t.Errorf("then came %q, %v", rest, err)
	}
}
