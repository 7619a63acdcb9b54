package ddm_test

import (
	"fmt"
	"log"

	"github.com/warpbus/warpbus/ddm"
)

func ExampleParseRegion() {
	harbour, err := ddm.ParseRegion("LON=-74.08:-74.00, LAT=40.62:40.70")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(harbour)
	fmt.Println(harbour.Overlaps(ddm.Region{ddm.At("lat", 40.65), ddm.At("lon", -74.05)}))
	// Output:
	// LON=-74.08:-74,LAT=40.62:40.7
	// true
}

func ExampleMatcher() {
	m := ddm.NewMatcher()
	if _, err := m.AddSubscription(ddm.Region{ddm.Span("X", 10, 20)}); err != nil {
		log.Fatal(err)
	}
	ship, err := m.AddUpdate(ddm.Region{ddm.At("X", 0)})
	if err != nil {
		log.Fatal(err)
	}
	for _, x := range []float64{10, 15, 20} {
		if err := m.MoveUpdate(ship, ddm.Region{ddm.At("X", x)}); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("at %v: matches %v, changes %+v\n", x, m.Matches(ship), m.Changes())
	}
	// Output:
	// at 10: matches [0], changes [{Sub:0 Update:0 Began:true}]
	// at 15: matches [0], changes []
	// at 20: matches [], changes [{Sub:0 Update:0 Began:false}]
}

func ExampleAggregator() {
	a, err := ddm.NewAggregator(ddm.Aggregation{Lambda: 2})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range []ddm.Range{ddm.Span("X", 1, 5), ddm.Span("X", 11, 16), ddm.Span("X", 12, 17)} {
		if _, err := a.Add(ddm.Region{r}); err != nil {
			log.Fatal(err)
		}
	}
	for _, c := range a.Changes() {
		fmt.Println(c.Cover, c.Region, "exact:", c.Exact)
	}
	// Output:
	// 0 X=1:5 exact: true
	// 1 X=11:17 exact: false
}
