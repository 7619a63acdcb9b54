// Package apitest holds the public API and the flags to their listings in the folder api.
package apitest

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("add", false, "add what is new to the listing of the API")

// Check fails if a line of a listing is not among the features that there are now, since
// that breaks users' programs, or if a feature has not been listed.
func Check(t *testing.T, path string, features []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range missing(listed, features) {
		t.Errorf("incompatible change, this is gone or differs: %s", line)
	}
	added := missing(features, listed)
	if !*update {
		for _, line := range added {
			t.Errorf("not in %s; if it is to be kept for ever, run this test with -add: %s", path, line)
		}
		return
	}
	all := slices.Compact(slices.Sorted(slices.Values(append(listed, added...))))
	if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
		t.Fatal(err)
	}
}

func missing(wanted, present []string) []string {
	return slices.DeleteFunc(slices.Clone(wanted), func(line string) bool { return slices.Contains(present, line) })
}
