package ddm

import (
	"errors"
	"slices"
	"testing"
)

func FuzzParseRegion(f *testing.F) {
	for _, seed := range []string{"LON=-74.08:-74.00,LAT=40.62:40.70", "X=3", "X=:3, Y=inf", `"a,b"=1e300:`, "everywhere", "X=NaN", `"`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		region, err := ParseRegion(text)
		if err != nil {
			if !errors.Is(err, ErrBadRegion) {
				t.Fatalf("%q gives error %v", text, err)
			}
			return
		}
		if again, err := ParseRegion(region.String()); err != nil || !slices.Equal(again, region) {
			t.Errorf("%q gives %v, which gives %v, %v", text, region, again, err)
		}
	})
}
