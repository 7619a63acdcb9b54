package ui_test

import (
	"context"
	"fmt"
	"log"
	"net/http"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/ui"
)

// A program with a server of its own serves the page beside it.
func ExampleServe() {
	ctx := context.Background()
	node, err := bus.StartNode(ctx, bus.NodeConfig{})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()
	page, err := ui.Serve(ctx, ui.Config{Server: node.URL()})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer page.Close()

	// A person would open page.URL() in a browser.
	if response, err := http.Get(page.URL()); err == nil {
		defer response.Body.Close()
		fmt.Println(response.Status, response.Header.Get("Content-Type"))
	}
	// Output: 200 OK text/html; charset=utf-8
}
