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

// Nodes may differ in size, and entities in weight.
func ExampleProblem() {
	const weather, jet, tanker = 0, 1, 2
	problem := placement.Problem{
		Entities: 3,
		Events: []placement.Event{
			{Entities: []int{weather, jet}, Rate: 9},
			{Entities: []int{jet, tanker}, Rate: 2},
		},
		Weights:    []int64{weather: 6, jet: 2, tanker: 2},
		Nodes:      2,
		Capacities: []int64{4, 8},
	}
	result, err := placement.Place(context.Background(), problem, placement.Options{})
	fmt.Println(result.Assignment, result.Loads, result.Traffic, err)

	problem.Capacities = []int64{5, 5}
	_, err = placement.Place(context.Background(), problem, placement.Options{})
	fmt.Println(err)
	// Output:
	// [1 1 0] [2 8] 2 <nil>
	// entity 0: too little capacity: it weighs 6, and no node holds more than 5
}
