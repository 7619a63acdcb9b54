package table

import "testing"

func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"90", "-1,5", "1e9", "1h30m", "01:30:00.5", "2020-06-30T13:04:05.25+02:00", "June 30th, 2020 1:04 PM EDT", "2020年6月30日"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		at, err := ParseTime(text)
		if err != nil {
			return
		}
		if again, err := ParseTime(at.String()); err != nil || again != at {
			t.Errorf("%q gives %v, which gives %v, %v", text, at, again, err)
		}
	})
}
