// Devstone is the usual benchmark of DEVS simulators, after Glinsky and Wainer:
// deeply nested models whose atomics do nothing but pass a message on.
package main

import (
	"flag"
	"os"

	"github.com/warpbus/warpbus/sim"
)

func main() {
	kind := flag.String("kind", "HI", "shape of the couplings: `LI|HI|HO|HOmod`")
	width := flag.Int("width", 200, "components of each coupled model; try 20 for HOmod")
	depth := flag.Int("depth", 200, "number of nested coupled models; try 20 for HOmod")
	os.Exit(sim.Main(sim.Program{End: sim.Forever, Build: func() (sim.Runnable, error) { return build(*kind, *width, *depth) }}))
}
