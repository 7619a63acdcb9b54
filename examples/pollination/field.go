package main

import (
	"time"

	"github.com/warpbus/warpbus/sim/agent"
)

const (
	side   = 50 // metres
	cycle  = 10 * time.Second
	day    = 100 // cycles: only a quarter of an hour's foraging stands for each day
	season = 50  // days

	// Bees come out once this share of the stems is in bloom.
	enoughOpen = 0.1
)

// A message is a bee's visit, or a stem's answer.
type message struct {
	Pollen [loadSize]int32 // the clones that it is from
	Nectar int32
}

type context = agent.Context[message]

type weather struct {
	Celsius float64
	Rain    bool
	// DegreeDays is the warmth above 4 °C so far, by which plants develop.
	DegreeDays float64
}

// phenology is what is known of the whole field.
type phenology struct{ InBloom bool }

type field struct {
	model     *agent.Model[message]
	weather   *agent.Virtual[weather, message]
	phenology *agent.Virtual[phenology, message]
	stems     *agent.Kind[stem, message]
	bees      [len(allSpecies)]*agent.Kind[bee, message]

	stemCount, inBloom, flowers, fruit, visits, nectar agent.Figure
}

func newField(clones int, bees [len(allSpecies)]int) *field {
	m := agent.NewModel[message]("pollination", agent.World{Width: side, Height: side, Cycle: cycle, Lag: 10})
	f := &field{
		model: m, stemCount: m.Figure("stems"), inBloom: m.Figure("stems_in_bloom"), flowers: m.Figure("flowers"),
		fruit: m.Figure("fruit"), visits: m.Figure("visits"), nectar: m.Figure("nectar"),
	}
	f.weather = agent.AddVirtual(m, "weather", day, weather{Celsius: 8}, changeWeather)
	f.phenology = agent.AddVirtual(m, "phenology", day/10, phenology{}, func(c *context, p *phenology) {
		p.InBloom = float64(c.Figure(f.inBloom)) > enoughOpen*float64(c.Figure(f.stemCount))
	})
	f.stems = agent.Add(m, "stem", agent.Perception{Radius: runner + spacing}, f.grow)
	f.stems.Populate(clones, func(r agent.Rand, i int) (agent.Point, stem) {
		return anywhere(r), stem{Clone: int32(i + 1), Vigour: int16(10 + r.IntN(8)), BloomAt: 190 + noise(r, 30)}
	})
	for i := range allSpecies {
		s := &allSpecies[i]
		f.bees[i] = agent.Add(m, s.name, agent.Perception{Speed: s.stride / cycle.Seconds(), Radius: sight}, func(c *context, b *bee) { f.forage(c, b, s) })
		f.bees[i].Populate(bees[i], func(_ agent.Rand, n int) (agent.Point, bee) {
			nest := s.nests[n%len(s.nests)]
			return nest, bee{Nest: nest}
		})
	}
	return f
}

func changeWeather(c *context, w *weather) {
	normal := 8 + float64(c.Cycle()/day)/4
	w.Celsius = (normal+w.Celsius)/2 + noise(c.Rand(), 2.5)
	w.Rain = c.Rand().Float64() < 0.2
	w.DegreeDays += max(0, w.Celsius-4)
}

func anywhere(r agent.Rand) agent.Point {
	return agent.Point{X: r.Float64(), Y: r.Float64()}.Scale(side)
}

// noise is normal. The conversion keeps a processor from fusing it with a sum.
func noise(r agent.Rand, deviation float64) float64 { return float64(deviation * r.NormFloat64()) }

// untilTomorrow is the cycles until the next day's weather is known.
func untilTomorrow(c *context) int { return day - (c.Cycle()+day-1)%day }
