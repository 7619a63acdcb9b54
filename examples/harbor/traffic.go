package main

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

type position struct{ Lon, Lat float64 }

func (p position) point() warpbus.Region {
	return warpbus.Region{ddm.At("lon", p.Lon), ddm.At("lat", p.Lat)}
}

// towards is the place a share of the way to q, to the five decimals of AIS.
func (p position) towards(q position, share float64) position {
	mix := func(a, b float64) float64 { return math.Round(1e5*math.FMA(b-a, share, a)) / 1e5 }
	return position{mix(p.Lon, q.Lon), mix(p.Lat, q.Lat)}
}

// A report says where a vessel is. The MMSI is the vessel's number.
type report struct {
	at   warpbus.Time
	MMSI uint32
	position
}

// makeUp returns an hour of traffic. Vessels report every minute, and half of
// them lie at anchor.
func makeUp(seed uint64) []report {
	random := rand.New(rand.NewPCG(seed, 0))
	anywhere := func() position {
		return position{-74.12 + float64(random.IntN(200))/1000, 40.55 + float64(random.IntN(250))/1000}
	}
	var traffic []report
	for vessel := range uint32(200) {
		from, to := anywhere(), anywhere()
		if vessel%4 < 2 {
			to = from
		}
		for at := time.Duration(random.IntN(60)) * time.Second; at <= time.Hour; at += time.Minute {
			traffic = append(traffic, report{at, 367_000_000 + vessel, from.towards(to, at.Hours())})
		}
	}
	slices.SortStableFunc(traffic, func(a, b report) int { return cmp.Compare(a.at, b.at) })
	return traffic
}
