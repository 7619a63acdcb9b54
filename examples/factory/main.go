// Factory sets the 24 prices of a cable maker, for sales volume against net
// profit over a year, and plots the front.
//
// It is the example of Khivintsev and Akopov's paper on distributed evolutionary
// networks. The dimensions are theirs, and the data are made up.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"

	"github.com/warpbus/warpbus/sim/evolve"
)

// The marketing department will not move a price further than this.
const lowestPrice, highestPrice = 0.7, 1.5

func (p *plant) problem(byFamily bool) evolve.Problem {
	problem := evolve.Problem{Objectives: []evolve.Objective{
		{Name: "sales_km", Goal: evolve.Maximize},
		{Name: "net_profit", Goal: evolve.Maximize},
	}}
	families := make([][]string, familyCount)
	for i, c := range p.products {
		name := fmt.Sprintf("price_%02d", i+1)
		problem.Variables = append(problem.Variables, evolve.Variable{Name: name, Min: lowestPrice * c.price, Max: highestPrice * c.price})
		families[family(i)] = append(families[family(i)], name)
	}
	// As in the paper, prices belong together when their products share equipment.
	if byFamily {
		problem.Clusters = families
	} else {
		problem.ClusterCount = familyCount
	}
	return problem
}

func (p *plant) model() evolve.Func {
	return func(_ context.Context, prices []float64, _ uint64) ([]float64, error) {
		volume, profit := p.year(prices)
		return []float64{volume, profit}, nil
	}
}

func main() {
	var o evolve.Options
	flag.Var(&o.Method, "method", "network (the default), spea2 or islands")
	flag.IntVar(&o.Evaluations, "evaluations", 3*720, "budget")
	flag.IntVar(&o.Workers, "workers", 3, "evaluations at once")
	flag.Uint64Var(&o.Seed, "seed", 1, "seed of the search")
	flag.BoolVar(&o.Sync, "sync", false, "repeat exactly")
	discover := flag.Bool("discover", false, "find the three clusters by sampling, instead of taking the product families")
	plot := flag.String("plot", "factory.svg", "SVG `file` for the front, or empty")
	out := flag.String("out", "", "CSV `file` for the front")
	asJSON := flag.Bool("json", false, "print the result as JSON")
	if flag.Parse(); flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	p := newPlant()
	result, err := evolve.Run(ctx, p.problem(!*discover), p.model(), o)
	stop()
	exitOn(err)
	exitOn(save(*plot, result.WriteSVG))
	exitOn(save(*out, result.WriteCSV))
	if *asJSON {
		exitOn(json.NewEncoder(os.Stdout).Encode(result))
		return
	}
	p.report(result)
	if *plot != "" {
		fmt.Println("the plot is in", *plot)
	}
}

func (p *plant) report(r *evolve.Result) {
	var prices []float64
	for _, c := range p.products {
		prices = append(prices, c.price)
	}
	volume, profit := p.year(prices)
	const row = "%-20s %10.0f %12.0f\n"
	fmt.Printf("%-20s %10s %12s\n"+row, "", "sales, km", "net profit", "last year's prices", volume, profit)
	for i, label := range []string{"most sales", "", "", "", "most profit"} {
		s := r.Front[i*(len(r.Front)-1)/4]
		fmt.Printf(row, label, s.Value("sales_km"), s.Value("net_profit"))
	}
	fmt.Printf("%d points on the front after %d evaluations\n", len(r.Front), r.Evaluations)
}

func save(path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil || path == "" {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666)
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "factory:", err)
		os.Exit(1)
	}
}
