package agent_test

import (
	"bufio"
	"io"
	"math/rand/v2"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// A badLink is a server behind a proxy that loses and delays the frames between
// members, on their way from the server. The roster's traffic is never lost.
type badLink struct {
	url     string
	delay   time.Duration
	loss    atomic.Int64 // per cent
	dropped atomic.Int64
}

var frameSubject = regexp.MustCompile(`^warpbus\..*\.(ack|null|control|data|anti)\.`)

func newBadLink(tb testing.TB, delay time.Duration) *badLink {
	tb.Helper()
	server := strings.TrimPrefix(testnet.Node(tb), "nats://")
	listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	l := &badLink{url: "nats://" + listener.Addr().String(), delay: delay}
	var workers sync.WaitGroup
	tb.Cleanup(func() {
		_ = listener.Close()
		workers.Wait()
	})
	workers.Go(func() {
		for seed := uint64(0); ; seed++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			upstream, err := net.Dial("tcp", server)
			if err != nil {
				_ = client.Close()
				continue
			}
			queue := make(chan delayed, 1<<14)
			workers.Go(func() {
				_, _ = io.Copy(upstream, client)
				_ = upstream.Close()
			})
			workers.Go(func() { l.sift(bufio.NewReader(upstream), queue, rand.New(rand.NewPCG(seed, 0))) })
			workers.Go(func() {
				for d := range queue {
					time.Sleep(time.Until(d.due))
					_, _ = client.Write(d.bytes)
				}
				_ = client.Close()
			})
		}
	})
	return l
}

type delayed struct {
	due   time.Time
	bytes []byte
}

func (l *badLink) sift(in *bufio.Reader, queue chan<- delayed, r *rand.Rand) {
	defer close(queue)
	for {
		line, err := in.ReadBytes('\n')
		if err != nil {
			return
		}
		d, words := delayed{bytes: line}, strings.Fields(string(line))
		if len(words) > 3 && strings.HasSuffix(words[0], "MSG") {
			size, _ := strconv.Atoi(words[len(words)-1])
			d.bytes = append(d.bytes, make([]byte, size+len("\r\n"))...)
			if _, err := io.ReadFull(in, d.bytes[len(line):]); err != nil {
				return
			}
			if frameSubject.MatchString(words[1]) {
				if d.due = time.Now().Add(l.delay); r.Int64N(100) < l.loss.Load() {
					l.dropped.Add(1)
					continue
				}
			}
		}
		queue <- d
	}
}
