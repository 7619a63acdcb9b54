package ui_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/ui"
)

const markup = "<img src=x onerror=alert(1)>"

func TestPageShowsTheHarbor(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	// One vessel lies in the upper bay south of the sectors' line, and two outside all zones.
	var csv strings.Builder
	csv.WriteString("BaseDateTime,LON,LAT,MMSI\n")
	for at := range 2000 {
		when := time.Date(2024, 1, 1, 0, 0, 10*at, 0, time.UTC).Format("2006-01-02T15:04:05")
		fmt.Fprintf(&csv, "%s,-74.075,40.63,1\n%[1]s,-73.9,40.8,2\n%[1]s,-74.15,40.55,3\n", when)
	}
	p := open(t, startWithPage(t, example(t, "harbor", "--ui", "--csv", testnet.Write(t, []byte(csv.String())))))
	p.await("header", "harbor", "Live")
	p.await("#figures", "Members 9")
	p.await("#lanes", "feed 1", "feed 2", "patrol alpha", "patrol bravo", "sector north", "sector south", "zone east river", "zone narrows", "zone upper bay")
	p.await("#legend", "vessel 3 objects", "report 5 subscriptions", "vessel 2 subscriptions", "recent update")
	p.await("#traffic", "Filtering saved", "sector south")

	p.clickMap(-74.075, 40.63)
	p.await("#inspector", "Object feed 2/1", "Owner sector south", "lon=-74.075, lat=40.63", `"MMSI":1`, "REACHES 0 OF 8",
		"zone upper bay Wrong topic: it subscribes to report", "feed 1 It never receives", "patrol alpha Its nearest region misses by")
	p.press("#legend button", "objects")
	eventually(t, func() string {
		p.typeInto("#canvas", kb.Escape)
		p.clickMap(-74.075, 40.63)
		eventually(t, func() string { return unless(!strings.Contains(p.text("#inspector"), "Asking"), "no answer") })
		return p.lacks("#inspector", []string{
			"Publisher feed 2", "WOULD NOW REACH 2 OF 8", "zone upper bay Subscribes to report lon=-74.08:-74, lat=40.62:40.7", "✓ sector south",
			"sector north Its nearest region misses by 0.03 in lat.", "zone narrows Its nearest region misses by 0.005 in lon and by 0.01 in lat.",
		})
	})
}

func TestPageNamesAStalledFederateAsText(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	// This time is odd, and so not a double.
	const start = time.Duration(1<<60 + 1)
	server := testnet.Node(t)
	configs := []warpbus.Config{{Name: markup}, {Name: "b"}, {Name: "c"}, {Name: "d"}}
	for i := range configs {
		configs[i].Start, configs[i].Lookahead = start, time.Second
	}
	feds := found(t, server, "<b>port</b>", func(i int, fed *warpbus.Federate) error {
		_, err := fed.Subscribe("ship", square(10*float64(i), 0, 8))
		return err
	}, configs...)
	_, err := feds[0].Register(t.Context(), feds[0].Floor(), "ship", markup, warpbus.Attributes{markup: []byte(markup)}, point(14, 4))
	must(t, err)
	var stall atomic.Bool
	stalledAt := make(chan time.Duration, 1)
	for i, fed := range feds {
		inBackground(t, func(ctx context.Context) (err error) {
			for ; err == nil && (i > 0 || !stall.Load()); time.Sleep(20 * time.Millisecond) {
				_, err = fed.Advance(ctx, fed.Now()+time.Second)
			}
			if i == 0 {
				stalledAt <- fed.Now()
			}
			return err
		})
	}
	p := open(t, string(serve(t, ui.Config{Server: server})))
	p.await("#legend", "1 object")
	stall.Store(true)
	at, began := <-stalledAt, time.Now()
	p.await(`#headline[data-tone="bad"]`, fmt.Sprintf(`%q holds up "b", "c" and "d": it has stayed at %v`, markup, at))
	t.Logf("the stall was named after %v", time.Since(began))
	p.await(".lane.blocker", markup+" blocker")
	if got := eval[[]string](p, `[...document.querySelectorAll('.lane.blocker .clock')].map(e => e.title)`); len(got) != 1 || got[0] != at.String() {
		t.Errorf("the blockers' times are %q, want %v", got, at)
	}

	p.clickMap(14, 4)
	p.await("#inspector", "Object "+markup+"/"+markup, "ATTRIBUTES "+markup+" "+markup, "✓ b Subscribes to ship", "c Its nearest region misses by 6 in x")
	p.await("#traffic", markup)
	p.await("header", "<b>port</b>")
	if made := eval[int](p, `document.querySelectorAll('img:not(h1 img), b').length`); made != 0 {
		t.Errorf("names have become %d elements", made)
	}
}

func TestPageWorksByKeyboardAndThinsACrowd(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	const count = 100_000
	p := open(t, string(showCrowd(t, testnet.Node(t), count)))
	p.await("#map", "Showing ", " of 100,002; zoom in for more", "sitter 100,000", "2 node borders")
	eventually(t, func() string {
		p.typeInto(":focus, body:not(:has(:focus))", kb.Tab)
		return unless(eval[bool](p, `document.activeElement === canvas`), "Tab does not reach the map")
	})
	p.await("#keys", "arrows pan")
	whole := p.bounds()
	p.typeInto("#canvas", "++++++"+strings.Repeat(kb.ArrowRight, 8))
	b, inView, nearest := p.bounds(), 0, 0
	if width := (b[1] - b[0]) * math.Pow(1.5, 6); math.Abs(width-whole[1]+whole[0]) > 1e-6 || b[0] <= 500 {
		t.Fatalf("the keys took the map from %v to %v", whole, b)
	}
	offCentre := func(i int) float64 { return math.Hypot(crowdAt(i).X-(b[0]+b[1])/2, crowdAt(i).Y-(b[2]+b[3])/2) }
	for i, least := 0, math.Inf(1); i < count; i++ {
		if at := crowdAt(i); at.X >= b[0] && at.X <= b[1] && at.Y >= b[2] && at.Y <= b[3] {
			if inView++; offCentre(i) < least {
				nearest, least = i, offCentre(i)
			}
		}
	}
	p.await("#map", "things in view", "sitter "+grouped(inView))
	p.press("#legend button", "node border")
	p.typeInto("#canvas", "n")
	p.await("#inspector", fmt.Sprintf("Agent sitter/%d ", nearest+1), "Node node-", fmt.Sprint("state ", 7*nearest), "PERCEIVED BY")
	p.typeInto("#canvas", kb.Escape)
	eventually(t, func() string { return unless(p.text("#inspector") == "", "Escape leaves the selection") })
	p.typeInto("#canvas", "0")
	p.await("#count", "Showing")
}

func grouped(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func TestPageFromEmptyToDisconnected(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	node, err := bus.StartNode(t.Context(), bus.NodeConfig{})
	must(t, err)
	defer node.Close()
	page, err := ui.Serve(t.Context(), ui.Config{Server: node.URL()})
	must(t, err)
	defer page.Close()
	p := open(t, page.URL())
	p.await("#blank", "No federation is running")

	alone := func(int, *warpbus.Federate) error { return nil }
	first := found(t, node.URL(), "first", alone, warpbus.Config{Name: "ann"})[0]
	p.await("main", "ann", "Nobody is holding up time", "Nothing has a region or a place")
	second, err := warpbus.Join(t.Context(), warpbus.Config{Server: node.URL(), Federation: "second", Name: "bob", Expect: 3})
	must(t, err)
	p.await("#federation", "first second")
	p.typeInto("#federation", kb.ArrowDown)
	p.await("main", "bob", "2 of 3 members have yet to join")

	// A hidden page finishes the questions in hand, and then asks none.
	if asked := eval[int](p, `(async () => {
		const hide = value => (Object.defineProperty(document, 'hidden', {value, configurable: true}), document.dispatchEvent(new Event('visibilitychange')));
		let asked = 0;
		const real = fetch;
		window.fetch = (...args) => (asked += document.hidden, real(...args));
		hide(true);
		await new Promise(done => setTimeout(done, 1000));
		hide(false);
		return asked;
	})()`); asked != 0 {
		t.Errorf("while hidden, the page asked %d times", asked)
	}
	must(t, second.Close())
	p.await("#summary", "The federation has ended")
	p.typeInto("#federation", kb.ArrowUp)
	p.await("body", "Live", "ann")
	must(t, first.Close())
	must(t, node.Close())
	p.await("body", "Disconnected", "the page keeps trying")
	page.Close()
	eventually(t, func() string {
		if p.lacks("#notice", []string{"server does not answer"}) == "" {
			return "" // it was too slow to hear the farewell
		}
		return p.lacks("#summary", []string{"The run has ended"})
	})
}
