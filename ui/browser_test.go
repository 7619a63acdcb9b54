package ui_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// patience is for a loaded machine. Nothing waits for it to pass.
const patience = 40 * time.Second

// cleanups end what the tests share.
var cleanups struct {
	sync.Mutex
	all []func()
}

func atExit(cleanup func()) {
	cleanups.Lock()
	defer cleanups.Unlock()
	cleanups.all = append(cleanups.all, cleanup)
}

func TestMain(m *testing.M) {
	m.Run()
	for _, cleanup := range cleanups.all {
		cleanup()
	}
}

// chromium is empty if there is none. One that WARPBUS_CHROMIUM names has to work.
func chromium() string {
	if named := os.Getenv("WARPBUS_CHROMIUM"); named != "" {
		return named
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

var browser = sync.OnceValues(func() (context.Context, error) {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(chromium()), chromedp.DisableGPU, chromedp.Flag("disable-component-update", true))
	allocator, free := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, stop := chromedp.NewContext(allocator)
	atExit(func() { stop(); free() })
	return ctx, chromedp.Do(ctx)
})

func needBrowser(tb testing.TB) {
	tb.Helper()
	if chromium() == "" {
		tb.Skip("this needs Chromium: install it, or name it in WARPBUS_CHROMIUM")
	}
}

// A tab fails its test if the page throws, or breaks its security policy.
type tab struct {
	testing.TB
	ctx context.Context
}

func open(tb testing.TB, url string) *tab {
	tb.Helper()
	shared, err := browser()
	must(tb, err)
	ctx, closeTab := chromedp.NewContext(shared, chromedp.WithNewWindow(true))
	p := &tab{tb, ctx}
	var listening sync.WaitGroup
	tb.Cleanup(func() { closeTab(); listening.Wait() })
	p.do(chromedp.EmulateViewport(1280, 900))
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.IsException() || m.Source == "security" {
				tb.Errorf("the page says: %v", m)
			}
		}
	})
	p.do(chromedp.Navigate(url))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	must(p, chromedp.Do(p.ctx, steps...))
}

// eval runs a script, in which each %s stands for an argument.
func eval[T any](p *tab, script string, args ...any) T {
	p.Helper()
	for _, arg := range args {
		literal, _ := json.Marshal(arg)
		script = strings.Replace(script, "%s", string(literal), 1)
	}
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
	must(p, err)
	return value
}

// text is all that is visible of what a selector picks, with single spaces.
func (p *tab) text(selector string) string {
	p.Helper()
	all := eval[string](p, `[...document.querySelectorAll(%s)].filter(e => e.checkVisibility()).map(e => e.innerText).join(' ')`, selector)
	return strings.Join(strings.Fields(all), " ")
}

func (p *tab) lacks(selector string, wanted []string) (complaint string) {
	p.Helper()
	text := p.text(selector)
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			return fmt.Sprintf("%s has no %q in %q", selector, want, text)
		}
	}
	return ""
}

// await waits until the page shows all of some texts at once.
func (p *tab) await(selector string, wanted ...string) {
	p.Helper()
	eventually(p, func() string { return p.lacks(selector, wanted) })
}

// press clicks the first of what a selector picks that has a text.
func (p *tab) press(selector, text string) {
	p.Helper()
	eventually(p, func() string {
		return eval[string](p, `(e => e ? (e.click(), '') : 'nothing to press')([...document.querySelectorAll(%s)].find(e => e.textContent.includes(%s)))`, selector, text)
	})
}

func (p *tab) typeInto(selector, keys string) {
	p.Helper()
	eval[bool](p, `(e => (e.focus(), e.type === 'text' && e.select(), true))(document.querySelector(%s))`, selector)
	p.do(chromedp.KeyEvent(keys))
}

// bounds are the map's left, right, bottom and top, once it has been drawn again.
func (p *tab) bounds() []float64 {
	p.Helper()
	return eval[[]float64](p, `new Promise(requestAnimationFrame).then(() => canvas.dataset.bounds.split(' ').map(Number))`)
}

// clickMap clicks with the mouse at a place of the model's.
func (p *tab) clickMap(x, y float64) {
	p.Helper()
	b, box := p.bounds(), eval[[]float64](p, `(r => [r.x, r.y, r.width, r.height])(canvas.getBoundingClientRect())`)
	p.do(chromedp.MouseClickXY(box[0]+box[2]*(x-b[0])/(b[1]-b[0]), box[1]+box[3]*(b[3]-y)/(b[3]-b[2])))
}

// examples is the folder in which the programs have been built.
var examples = sync.OnceValues(func() (string, error) {
	dir, err := os.MkdirTemp("", "warpbus-ui")
	if err != nil {
		return "", err
	}
	atExit(func() { _ = os.RemoveAll(dir) })
	if output, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", dir, "../examples/harbor", "../examples/pollination").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return dir, nil
})

func example(t *testing.T, name string, args ...string) *exec.Cmd {
	t.Helper()
	dir, err := examples()
	must(t, err)
	return exec.CommandContext(t.Context(), filepath.Join(dir, name), args...)
}

// startWithPage returns the address that a program prints.
func startWithPage(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	stderr, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context ends it
	line, _ := bufio.NewReader(stderr).ReadString('\n')
	url, found := strings.CutPrefix(strings.TrimSpace(line), "page at ")
	if !found {
		t.Fatalf("the program says %q", line)
	}
	return url
}
