package placefile

import (
	"strings"
	"testing"

	"github.com/warpbus/warpbus/internal/text/table"
)

func FuzzRead(f *testing.F) {
	formats := []Format{CSV, HMETIS, METIS, Edges, MatrixMarket}
	for i, seed := range []string{"event,entity,weight\ne,a,2\ne,b,2\n", "% nets\n2 3 11\n5 1 2\n1 2 3\n1\n2\n3\n", "3 2 011\n1 2 4\n2 1 4 3 1\n1 2 1\n", "# a\n1 2 3\n2 4\n", "%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n"} {
		f.Add(uint8(i), seed)
	}
	f.Fuzz(func(t *testing.T, format uint8, text string) {
		in, err := Read(strings.NewReader(text), "input", formats[int(format)%len(formats)], table.Options{})
		if err != nil {
			if !strings.Contains(err.Error(), "input") {
				t.Errorf("the error does not name the file: %v", err)
			}
			return
		}
		for _, event := range in.Events {
			for _, entity := range event.Entities {
				if entity < 0 || entity >= in.Entities {
					t.Fatalf("an event has entity %d of %d", entity, in.Entities)
				}
			}
		}
	})
}
