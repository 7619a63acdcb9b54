package bus_test

import (
	"context"
	"fmt"
	"log"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
)

// A node on a free loopback port that demands a token.
func ExampleStartNode() {
	ctx, login := context.Background(), bus.Credentials{Token: "swordfish"}
	node, err := bus.StartNode(ctx, bus.NodeConfig{Credentials: login})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	for _, shown := range []bus.Credentials{{}, login} {
		fed, err := warpbus.Join(ctx, warpbus.Config{Server: node.URL(), Credentials: shown, Federation: "f", Name: "a", Expect: 1})
		if fmt.Println(shown, "is let in:", err == nil); err == nil {
			fed.Close()
		}
	}
	// Output:
	// credentials() is let in: false
	// credentials(token) is let in: true
}
