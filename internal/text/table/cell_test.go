package table

import "testing"

func TestInertCell(t *testing.T) {
	for _, c := range [][2]string{
		{"", ""}, {"a=b", "a=b"}, {"-1.5", "-1.5"}, {"=1+1", "'=1+1"}, {" @a", "' @a"}, {"-1+1", "'-1+1"}, {"＝A1", "'＝A1"}, {"\t=a", `\t=a`},
	} {
		text, want := c[0], c[1]
		if got := InertCell(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}
