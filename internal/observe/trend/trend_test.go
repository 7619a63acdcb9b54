package trend

import "testing"

func TestALongSeriesIsThinnedEvenly(t *testing.T) {
	for _, length := range []int{1, mostRows, mostRows + 1, mostRows + 2, 100_003} {
		var trend Trend
		for i := range length {
			_ = trend.Row([]float64{float64(i)})
		}
		_, rows := trend.Rows()
		last := len(rows) - 1
		if last > mostRows || len(rows) < min(length, mostRows/2) || rows[0][0] != 0 || rows[last][0] != float64(length-1) {
			t.Fatalf("%d rows left %d, from %v to %v", length, len(rows), rows[0], rows[last])
		}
		for i := 1; i < last; i++ {
			if rows[i][0] != float64(i)*rows[1][0] {
				t.Fatalf("of %d rows, %v is kept as number %d", length, rows[i], i)
			}
		}
	}
}
