package checkpoint_test

import (
	"fmt"
	"log"

	"github.com/warpbus/warpbus/checkpoint"
)

func ExampleScratch() {
	history := checkpoint.NewScratch("")
	defer history.Close()

	for id, states := range []string{"old states", "new states"} {
		if err := history.Put(uint64(id), []byte(states)); err != nil {
			log.Panic(err)
		}
	}
	if err := history.DropBelow(1); err != nil {
		log.Panic(err)
	}
	for id := range uint64(2) {
		block, err := history.Get(id, nil)
		fmt.Printf("%q %v\n", block, err)
	}
	// Output:
	// "" checkpoint: no such block: 0
	// "new states" <nil>
}
