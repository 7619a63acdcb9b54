package main

import (
	"errors"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"os"

	"github.com/warpbus/warpbus/sim/agent"
)

const pixelsPerMetre = 16

var (
	soil   = color.RGBA{58, 46, 38, 255}
	bud    = color.RGBA{76, 160, 70, 255}
	flower = color.RGBA{245, 220, 80, 255}
	barren = color.RGBA{150, 140, 115, 255}
	berry  = color.RGBA{215, 25, 45, 255}
	nest   = color.RGBA{255, 255, 255, 255}

	beeColours = [len(allSpecies)]color.RGBA{{255, 140, 0, 255}, {10, 10, 10, 255}, {60, 170, 255, 255}}
)

// colour is the paper's: green for buds, yellow for flowers, and red for fruit, the
// deeper the more there is. Buds and flowers are shaded by clone.
func (s *stem) colour() color.RGBA {
	shade := 0.07 * float64(s.Clone%5)
	switch s.Stage {
	case blooming:
		return blend(flower, soil, shade)
	case fruiting:
		return blend(barren, berry, float64(s.Fertilised)/flowersOnStem)
	default:
		return blend(bud, soil, shade)
	}
}

func blend(a, b color.RGBA, share float64) color.RGBA {
	part := func(a, b uint8) uint8 { return uint8(float64(a) + share*(float64(b)-float64(a))) }
	return color.RGBA{part(a.R, b.R), part(a.G, b.G), part(a.B, b.B), 255}
}

func dot(picture *image.RGBA, at agent.Point, radius int, colour color.RGBA) {
	x, y := int(at.X*pixelsPerMetre), int((side-at.Y)*pixelsPerMetre)
	for dy := -radius; dy <= radius; dy++ {
		for dx := -radius; dx <= radius; dx++ {
			if dx*dx+dy*dy <= radius*radius+radius/2 {
				picture.SetRGBA(x+dx, y+dy, colour)
			}
		}
	}
}

// draw writes the part of the field that this process has.
func (f *field) draw(path string, r *agent.Result) error {
	picture := image.NewRGBA(image.Rect(0, 0, side*pixelsPerMetre, side*pixelsPerMetre))
	draw.Draw(picture, picture.Bounds(), image.NewUniform(soil), image.Point{}, draw.Src)
	for _, s := range f.stems.All(r) {
		dot(picture, s.At, 4, s.State.colour())
	}
	for i, bees := range f.bees {
		for _, at := range allSpecies[i].nests {
			dot(picture, at, 10, nest)
			dot(picture, at, 7, beeColours[i])
		}
		for _, b := range bees.All(r) {
			dot(picture, b.At, 3, beeColours[i])
		}
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(png.Encode(file, picture), file.Close())
}
