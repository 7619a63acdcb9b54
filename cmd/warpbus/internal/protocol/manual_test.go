package protocol

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func manual(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../../../../docs/protocol.md")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestTheManualHasEveryRequestAndError(t *testing.T) {
	page := manual(t)
	for name, op := range operations {
		row := regexp.MustCompile("(?m)^\\| `" + name + "` \\|([^|]*)\\|[^|]*\\|[^|]*\\|$").FindStringSubmatch(page)
		if row == nil {
			t.Errorf("it lacks %s", name)
			continue
		}
		needs, takes, _ := strings.Cut(strings.NewReplacer("`", "", ",", "", "]", "", "payload", payload).Replace(row[1]), "[")
		same := func(a, b string) bool {
			return slices.Equal(slices.Sorted(strings.FieldsSeq(a)), slices.Sorted(strings.FieldsSeq(b)))
		}
		if !same(needs, op.needs) || !same(takes, op.takes) {
			t.Errorf("%s needs %q and takes %q, but it says%s", name, op.needs, op.takes, row[1])
		}
	}
	for _, named := range namedErrors {
		if !strings.Contains(page, "`"+named.name+"`") {
			t.Errorf("it lacks %s", named.name)
		}
	}
}

func TestTheManualsDialogue(t *testing.T) {
	cfg := config(testnet.Node(t), "tank", 2)
	tank := serve(t, cfg, Options{}).sends(`{"op":"start"}`, `{"op":"publish","time":5e8,"topic":"level","json":{"h":1.5}}`, `{"op":"resign"}`)
	go func() { _, _ = tank.out.WriteTo(new(strings.Builder)) }()
	cfg.Name, cfg.Lookahead = "valve", 100*time.Millisecond
	valve := serve(t, cfg, Options{})
	for _, line := range regexp.MustCompile(`(?m)^([<>]) (.*\n)`).FindAllStringSubmatch(manual(t), -1)[1:] {
		if line[1] == ">" {
			valve.sends(strings.TrimSpace(line[2]))
		} else {
			valve.gets(line[2])
		}
	}
}
