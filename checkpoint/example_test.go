package checkpoint_test

import (
	"fmt"
	"log"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
)

func ExampleOpen() {
	r, err := checkpoint.Open("testdata/format-1")
	if err != nil {
		log.Print(err)
		return
	}
	defer r.Close()
	fmt.Println(r.Model, "has", r.Entities(), "entities")
	for e, err := range r.Events(checkpoint.Between(2*time.Second, 2500*time.Millisecond)) {
		if err != nil {
			log.Print(err)
			return
		}
		fmt.Println(e.Time, e.From, "->", e.To)
	}
	// Output:
	// market has 4 entities
	// 2.2s trader/1 -> trader/1
	// 2.4s trader/1 -> trader/0
	// 2.4s trader/2 -> trader/2
	// 2.4s trader/3 -> trader/0
}
