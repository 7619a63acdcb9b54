package sim

import (
	"strconv"
	"testing"
)

func FuzzParseSize(f *testing.F) {
	for _, seed := range []string{"0", "500KB", "256MiB", "1.5 g", "99999999999tb", "-1", "1e9"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		size, err := parseSize(text)
		if err != nil {
			return
		}
		if again, err := parseSize(strconv.Itoa(size)); size < 0 || (err == nil && again != size) {
			t.Errorf("%q gives %d, which gives %d", text, size, again)
		}
	})
}
