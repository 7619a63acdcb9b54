// Package testmodel is a small model with everything that a recording must hold:
// random streams, timers, zero delays, moving subscriptions, maps and output.
//
// The recording in checkpoint/testdata is of this model, which must not change.
package testmodel

import (
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
)

// A Note names itself, and the note whose handler sent it.
type Note struct {
	Name, Cause uint64
	Echo        bool
}

// A Trader is an entity's state.
type Trader struct {
	Sum   uint64
	Count int
	Heard map[sim.ID]int
	Place int `sim:"-"`
}

// Market describes the model.
type Market struct {
	Traders int
	// Meddle, if set, is called at the end of each handler.
	Meddle func(*sim.Context[Note], *Trader, Note)
}

const lookahead = 100 * time.Millisecond

// Build returns the model and its one group.
func (m Market) Build() (*sim.Model[Note], *sim.Group[Trader]) {
	model := sim.NewModel[Note]("market", lookahead)
	traders := sim.Add(model, "trader", m.Traders, start, m.handle)
	traders.Total("handled", func(t *Trader) int64 { return int64(t.Count) })
	return model, traders
}

// Model returns the model.
func (m Market) Model() *sim.Model[Note] {
	model, _ := m.Build()
	return model
}

func delay(c *sim.Context[Note]) sim.Time { return lookahead * sim.Time(1+c.Rand().IntN(12)) }

func look(c *sim.Context[Note]) {
	x := float64(c.Rand().IntN(8))
	c.Subscribe("price", ddm.Region{ddm.Span("x", x, x+2)})
}

func start(c *sim.Context[Note], t *Trader) {
	t.Place, t.Heard = c.Index()%8, map[sim.ID]int{}
	look(c)
	c.Send(c.Self(), delay(c), Note{Name: c.Rand().Uint64()})
	c.Publish("price.open", lookahead, Note{Name: c.Rand().Uint64(), Echo: true})
	c.Printf("%d starts\n", c.Self())
}

func (m Market) handle(c *sim.Context[Note], t *Trader, n Note) {
	t.Sum, t.Count = t.Sum*31+n.Name+uint64(t.Place), t.Count+1
	t.Heard[c.Sender()%4]++
	if !n.Echo {
		c.Send(sim.ID(c.Rand().IntN(m.Traders)), delay(c), Note{Name: c.Rand().Uint64(), Cause: n.Name})
		echo := Note{Name: c.Rand().Uint64(), Cause: n.Name, Echo: true}
		switch c.Rand().IntN(6) {
		case 0:
			look(c)
		case 1:
			c.Publish("price.bid", delay(c), echo, ddm.Region{ddm.At("x", float64(t.Place))})
		case 2:
			c.SetTimer(c.Rand().IntN(2), 3*delay(c), echo)
		case 3:
			c.Send(c.Self(), 0, echo)
		case 4:
			c.Printf("%d %d %d\n", c.Now(), c.Self(), t.Count)
		default:
			c.CancelTimer(1)
		}
	}
	if m.Meddle != nil {
		m.Meddle(c, t, n)
	}
}
