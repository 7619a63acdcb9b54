package main

import (
	"math"
	"math/rand/v2"
)

// The dimensions are the paper's. It gives no data, so every other figure is made up.
const (
	productCount   = 24
	shopCount      = 2
	equipmentCount = 103
	materialCount  = 38
	shifts         = 2
	staff          = 380
	// Products come in families, each with a line of equipment to itself.
	familyCount = 3

	months       = 12
	hourlyWage   = 14.0 // of a machine's crew
	nightPremium = 1.4
	outsourcing  = 4.0 // what an hour beyond the shifts costs, in hourly wages
	salary       = 900.0
	spotPremium  = 1.35 // for material beyond the contract
	taxRate      = 0.2
)

// A need is how much of a kind of equipment or material one km of cable takes.
type need struct {
	kind   int
	amount float64
}

type product struct {
	price      float64 // last year's, for a km
	demand     float64 // km a month at that price
	elasticity float64
	peak       float64 // the month of highest demand
	hours      [shopCount][]need
	materials  []need
}

type material struct{ price, contract float64 }

type plant struct {
	products  [productCount]product
	machines  [shopCount][equipmentCount]float64 // hours that one shift gives in a month
	materials [materialCount]material
}

func family(product int) int { return product % familyCount }

// newPlant makes up a plant that ran near its capacity last year.
func newPlant() *plant {
	rng := rand.New(rand.NewPCG(2013, 3))
	between := func(low, high float64) float64 { return low + (high-low)*rng.Float64() }
	p := &plant{}
	for m := range p.materials {
		p.materials[m].price = between(2, 12)
	}
	for i := range p.products {
		c := &p.products[i]
		c.demand, c.elasticity, c.peak = between(150, 900), between(1.6, 4), between(4, 9)
		cost := 0.0
		for shop := range shopCount {
			for range 9 {
				n := need{rng.IntN(equipmentCount), between(0.1, 0.6)}
				for n.kind%familyCount != family(i) {
					n.kind = rng.IntN(equipmentCount)
				}
				c.hours[shop] = append(c.hours[shop], n)
				p.machines[shop][n.kind] += n.amount * c.demand / (0.8 * shifts)
				cost += n.amount * hourlyWage
			}
		}
		for _, m := range rng.Perm(materialCount)[:5] {
			n := need{m, between(2, 14)}
			c.materials = append(c.materials, n)
			p.materials[m].contract += 1.3 * n.amount * c.demand
			cost += n.amount * p.materials[m].price
		}
		c.price = cost * between(1.35, 1.9)
	}
	return p
}

// year returns the km sold and the net profit of a year at the given prices.
func (p *plant) year(prices []float64) (volume, profit float64) {
	for month := range months {
		var hours [shopCount][equipmentCount]float64
		var used [materialCount]float64
		for i := range p.products {
			c := &p.products[i]
			season := 1 + 0.15*math.Cos(2*math.Pi*(float64(month)-c.peak)/months)
			sold := season * c.demand / math.Pow(prices[i]/c.price, c.elasticity)
			volume += sold
			profit += sold * prices[i]
			for shop, needs := range c.hours {
				for _, n := range needs {
					hours[shop][n.kind] += sold * n.amount
				}
			}
			for _, n := range c.materials {
				used[n.kind] += sold * n.amount
			}
		}
		for shop := range shopCount {
			for kind, load := range hours[shop] {
				profit -= labour(load, p.machines[shop][kind])
			}
		}
		for m, amount := range used {
			profit -= p.materials[m].price * (amount + (spotPremium-1)*max(0, amount-p.materials[m].contract))
		}
		profit -= staff * salary
	}
	return volume, profit - taxRate*max(0, profit)
}

// labour fills the day shift, then the night shift, and sends out the rest.
func labour(load, shift float64) float64 {
	day := min(load, shift)
	night := min(load-day, (shifts-1)*shift)
	return hourlyWage * (day + nightPremium*night + outsourcing*(load-day-night))
}
