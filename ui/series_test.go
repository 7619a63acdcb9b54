package ui_test

import (
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/ui"
)

func TestPagePlotsTheSeriesLive(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	p := open(t, startWithPage(t, example(t, "pollination", "--png", "", "--end", "100000000", "--every", "100", "--ui")))
	p.await("#series", "at cycle", "stems_in_bloom", "fruit")
	first := p.text("#series-at")
	eventually(t, func() string { return unless(p.text("#series-at") != first, "the series stays %s", first) })
}

func TestPagePlotsTheSeriesOfARecording(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	model, dir := sim.NewModel[int]("tank", 0), filepath.Join(t.TempDir(), "run")
	level := model.Level("<b>water")
	fill := func(c *sim.Context[int], _ *int) {
		c.Change(level, 2.5)
		c.Send(0, 1e9, 0)
	}
	sim.Add(model, "tap", 1, fill, func(c *sim.Context[int], s *int, _ int) { fill(c, s) })
	_, err := sim.Run(t.Context(), model, sim.Options{End: 100e9, Record: sim.Record{Dir: dir}})
	must(t, err)
	p := open(t, string(serve(t, ui.Config{Recording: dir})))
	p.await("#series", "at 0s", "<b>water 2.5", "2.5 to 250")
	p.typeInto("#slider", kb.End)
	p.await("#series", "at 1m40s", "<b>water 250")
}
