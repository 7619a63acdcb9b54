package placement_test

import (
	"context"
	"fmt"

	"github.com/warpbus/warpbus/placement"
)

func ExamplePlace() {
	const radar, tower, jet, tanker = 0, 1, 2, 3
	result, err := placement.Place(context.Background(), placement.Problem{
		Entities: 4,
		Events: []placement.Event{
			{Entities: []int{radar, jet}, Rate: 50},
			{Entities: []int{tower, tanker}, Rate: 20},
			{Entities: []int{tower, jet, tanker}, Rate: 0.5},
		},
		Nodes:  2,
		Pinned: map[int]int{tower: 0},
	}, placement.Options{})
	fmt.Println(result.Assignment, result.Traffic, err)
	// Output: [1 0 1 0] 0.5 <nil>
}
