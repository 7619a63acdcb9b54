package bench

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

const (
	payloadSize    = 64
	updatesPerStep = 100
	// The world is a chequerboard, and a subscriber has a region for each of its
	// 1,000 black squares.
	gridWidth, gridHeight = 50, 40
	// The updates cycle through so many random points, which brute force can match
	// in a moment however many updates there are.
	pointCount = 1 << 16
)

type point struct{ x, y float64 }

func randomPoints() []point {
	rng, points := rand.New(rand.NewPCG(1, 2)), make([]point, pointCount)
	for i := range points {
		points[i] = point{gridWidth * rng.Float64(), gridHeight * rng.Float64()}
	}
	return points
}

func blackSquares() (regions []warpbus.Region) {
	for row := range gridHeight {
		for column := row % 2; column < gridWidth; column += 2 {
			x, y := float64(column), float64(row)
			regions = append(regions, warpbus.Region{ddm.Span("x", x, x+1), ddm.Span("y", y, y+1)})
		}
	}
	return regions
}

// wantedPoints tries every point against every region, without package ddm's matching.
var wantedPoints = sync.OnceValue(func() []bool {
	regions, wanted := blackSquares(), make([]bool, pointCount)
	for i, p := range randomPoints() {
		wanted[i] = slices.ContainsFunc(regions, func(r warpbus.Region) bool {
			return r[1].Lo <= p.y && p.y < r[1].Hi && r[0].Lo <= p.x && p.x < r[0].Hi
		})
	}
	return wanted
})

// A payload starts with its serial number, on which all the rest depends too.
type payload [payloadSize]byte

func (p *payload) fill(serial uint64) []byte {
	for i := 0; i < payloadSize; i += 8 {
		binary.LittleEndian.PutUint64(p[i:], serial)
		serial = serial*6364136223846793005 + 1442695040888963407
	}
	return p[:]
}

func stampOf(serial uint64) warpbus.Time { return warpbus.Time(serial/updatesPerStep) + 1 }

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A tally sums up the updates that a subscriber has received, cheaply enough to be
// kept in the timed part.
type tally struct {
	Count, Disordered, Misstamped uint64
	Checksum                      uint32
	next                          uint64 // the least serial number that is in order
}

func (t *tally) add(stamp warpbus.Time, data []byte) {
	t.Count++
	t.Checksum = crc32.Update(t.Checksum, castagnoli, data)
	if len(data) != payloadSize {
		return // the checksum shows it
	}
	serial := binary.LittleEndian.Uint64(data)
	if serial < t.next {
		t.Disordered++
	}
	if stamp != stampOf(serial) {
		t.Misstamped++
	}
	t.next = serial + 1
}

// expectedTally is what a subscriber should have after so many updates were published.
func expectedTally(published uint64) (t tally) {
	var p payload
	wanted := wantedPoints()
	for serial := range published {
		if wanted[serial%pointCount] {
			t.add(stampOf(serial), p.fill(serial))
		}
	}
	return t
}

func (t *tally) check(want tally) error {
	switch {
	case t.Count != want.Count:
		return fmt.Errorf("it got %d updates, and should have got %d", t.Count, want.Count)
	case t.Disordered > 0:
		return fmt.Errorf("it got %d updates out of order", t.Disordered)
	case t.Misstamped > 0:
		return fmt.Errorf("it got %d updates with the wrong stamp", t.Misstamped)
	case t.Checksum != want.Checksum:
		return errors.New("the checksum of its payloads is wrong")
	}
	return nil
}
