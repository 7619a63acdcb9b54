// Maintenance is a DEVS model of a fleet. Vehicles roam a square map and break down.
// A breakdown is published where it happens, and reaches the crew whose patch that is.
// The crew draws a spare from its district's store and fits it, and the broken unit
// goes through the district's repair shop and back into the store.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

const (
	day = 24 * time.Hour
	// A call or a handover takes this long, which is also how far nodes can run apart.
	handover = 10 * time.Minute

	// A district is a square of so many patches a side, each with one crew.
	patches   = 5
	patchSize = 10.0 // km
)

// A fleet is the model's parameters. All counts but the first are for one district.
type fleet struct {
	grid, vehicles, spares, benches int
	uptime, repair, warmUp          sim.Time
}

func (f fleet) build() (*devs.Model, error) {
	if f.grid < 1 || f.grid > 100 || f.vehicles < 1 || f.vehicles > 2_000_000/(f.grid*f.grid) || f.spares < 0 || f.benches < 1 {
		return nil, errors.New("want --grid from 1 to 100, --vehicles > 0 and up to two million in all, --spares >= 0 and --benches > 0")
	}
	if min(f.uptime, f.repair) < time.Second || max(f.uptime, f.repair) > 1000*day {
		return nil, errors.New("want --uptime and --repair from a second to 24000h")
	}
	model := devs.NewModel("maintenance")
	model.SetLatency(handover)
	model.SetWarmUp(f.warmUp)
	measured := &measures{model.Level("down"), model.Tally("downtime"), 1 / float64(f.grid*f.grid*f.vehicles)}
	breakdowns, repairs := devs.AddTopic[breakdown](model, "breakdown"), devs.AddTopic[breakdown](model, "repaired")

	const size = patches * patchSize
	for d := range f.grid * f.grid {
		district := devs.AddCoupled(model, fmt.Sprint("district-", d))
		corner := place{size * float64(d%f.grid), size * float64(d/f.grid)}
		orders, broken, issued := f.addDepot(district)

		for i := range patches * patches {
			x, y := corner.X+patchSize*float64(i%patches), corner.Y+patchSize*float64(i/patches)
			c := devs.Add(district, fmt.Sprint("crew-", i), crew{number: i, at: place{x + patchSize/2, y + patchSize/2}})
			breakdowns.To(c.Calls, ddm.Region{ddm.Span("x", x, x+patchSize), ddm.Span("y", y, y+patchSize)})
			repairs.From(c.Repaired)
			devs.Couple(district, c.Order, orders)
			devs.Couple(district, c.Broken, broken)
			devs.Couple(district, issued[i], c.Spare)
		}
		for i := range f.vehicles {
			id := d*f.vehicles + i
			v := devs.Add(district, fmt.Sprint("vehicle-", id), vehicle{id: id, home: corner, mapSize: size * float64(f.grid), uptime: f.uptime, fleet: measured})
			breakdowns.From(v.Breakdown)
			repairs.To(v.Repaired, addressOf(id))
		}
	}
	addTotals(model)
	return model, nil
}

// addDepot adds a store and a repair shop, as one coupled model.
func (f fleet) addDepot(district *devs.Coupled) (orders devs.In[int], broken devs.In[unit], issued []devs.Out[unit]) {
	depot := devs.AddCoupled(district, "depot")
	st := devs.Add(depot, "store", store{stock: f.spares, Issue: make([]devs.Out[unit], patches*patches)})
	sh := devs.Add(depot, "shop", shop{benches: f.benches, repair: f.repair})
	orders, broken = devs.AddIn[int](depot, "orders"), devs.AddIn[unit](depot, "broken")
	devs.Couple(depot, orders, st.Orders)
	devs.Couple(depot, broken, sh.Broken)
	devs.Couple(depot, sh.Mended, st.Mended)
	for i, out := range st.Issue {
		issued = append(issued, devs.AddOut[unit](depot, fmt.Sprint("crew-", i)))
		devs.Couple(depot, out, issued[i])
	}
	return orders, broken, issued
}

func addTotals(model *devs.Model) {
	devs.Total(model, "vehicles", func(*vehicle) int64 { return 1 })
	devs.Total(model, "breakdowns", func(v *vehicle) int64 { return v.breakdowns })
	devs.Total(model, "repairs", func(v *vehicle) int64 { return v.repairs })
	devs.Total(model, "downtime_minutes", func(v *vehicle) int64 { return int64(v.downtime / time.Minute) })
	devs.Total(model, "orders", func(s *store) int64 { return s.orders })
	devs.Total(model, "stockouts", func(s *store) int64 { return s.stockouts })
}

func report(w io.Writer, r *sim.Result) {
	t := r.Totals
	ratio := func(a, b int64) float64 { return float64(a) / float64(max(b, 1)) }
	fmt.Fprintf(w, "At the end, %.1f%% of the fleet was in service.\n", 100*(1-ratio(t["breakdowns"]-t["repairs"], t["vehicles"])))
	fmt.Fprintf(w, "A repaired vehicle had been down for %.1f hours on average.\n", ratio(t["downtime_minutes"], t["repairs"])/60)
	fmt.Fprintf(w, "%.1f%% of the crews' orders found the store empty.\n\n", 100*ratio(t["stockouts"], t["orders"]))
}

func main() {
	var f fleet
	flag.IntVar(&f.grid, "grid", 4, "districts along each side of the map")
	flag.IntVar(&f.vehicles, "vehicles", 1000, "vehicles of each district")
	flag.IntVar(&f.spares, "spares", 70, "spare units of each district")
	flag.IntVar(&f.benches, "benches", 60, "units that a district's shop can mend at once")
	uptime := sim.TimeFlag("uptime", 120*time.Hour, "mean `time` between a repair and the next breakdown")
	repair := sim.TimeFlag("repair", 6*time.Hour, "mean `time` to mend a unit")
	warmUp := sim.TimeFlag("warm-up", 0, "`time` that is left out of the measures")
	os.Exit(sim.Main(sim.Program{End: 60 * day, Report: report, Build: func() (sim.Runnable, error) {
		f.uptime, f.repair, f.warmUp = *uptime, *repair, *warmUp
		return f.build()
	}}))
}
