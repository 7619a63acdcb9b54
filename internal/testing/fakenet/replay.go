package fakenet

import "testing"

// SayHowToReplay has a seed's test print, if it fails, the command that repeats it.
func SayHowToReplay(t *testing.T, pkg string, seed uint64) {
	t.Helper()
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("replay with: go test %s -seeds %d -run '^%s$'", pkg, seed+1, t.Name())
		}
	})
}
