package hla

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/warpbus/warpbus/hla/internal/fom"
)

// ErrBadFOM is wrapped by the error for a module that cannot be read, or that contradicts another.
var ErrBadFOM = errors.New("bad FOM")

// A FOM is a summary of merged modules. It leaves out what the standard MIM brings.
type FOM struct {
	Modules      []Module    `json:"modules"`
	Objects      []Class     `json:"objectClasses"`
	Interactions []Class     `json:"interactionClasses"`
	Dimensions   []Dimension `json:"dimensions"`
	DataTypes    int         `json:"dataTypes"`
	// Warnings name the file and line of each reference to something that no module defines.
	Warnings []string `json:"warnings"`
}

// A Module is one file of a FOM.
type Module struct {
	File string `json:"file"`
	// Edition is that of the standard whose layout it has: 2000, 2010 or 2025.
	Edition int `json:"edition"`
}

// A Class is one of objects or of interactions.
type Class struct {
	// Name is its path without the root.
	Name string `json:"name"`
	// Members are the attributes or parameters that it adds to its parent's.
	Members []string `json:"members"`
	// Dimensions are those that regions may have for it, or for any of its attributes.
	Dimensions []string `json:"dimensions"`
}

// A Dimension is an axis of regions, which reaches from 0 to its upper bound.
type Dimension struct {
	Name       string `json:"name"`
	UpperBound uint32 `json:"upperBound"`
}

// CheckFOM reads and merges modules as the RTI would. Its error wraps [ErrBadFOM], and names the file and the line.
func CheckFOM(files ...string) (FOM, error) {
	summary := FOM{Modules: []Module{}, Dimensions: []Dimension{}, Warnings: []string{}}
	var modules []*fom.Module
	for _, file := range files {
		m, err := readModule(file)
		if err != nil {
			return FOM{}, fmt.Errorf("%w: %w", ErrBadFOM, err)
		}
		modules, summary.Modules = append(modules, m), append(summary.Modules, Module{file, m.Edition})
	}
	mim, _ := fom.Merge() // it agrees with itself
	model, err := mim.Extend(modules...)
	if err != nil {
		return FOM{}, fmt.Errorf("%w: %w", ErrBadFOM, err)
	}
	summary.Objects, summary.Interactions = classes(model, &model.Objects, &mim.Objects), classes(model, &model.Interactions, &mim.Interactions)
	for _, d := range model.Dimensions.All[len(mim.Dimensions.All):] {
		summary.Dimensions = append(summary.Dimensions, Dimension{d.Name, d.UpperBound()})
	}
	summary.DataTypes = len(model.Types.All) - len(mim.Types.All)
	for _, w := range model.Warnings {
		summary.Warnings = append(summary.Warnings, w.Error())
	}
	return summary, nil
}

func readModule(file string) (*fom.Module, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, fom.MaxBytes+1))
	if err != nil {
		return nil, err
	}
	return fom.Read(file, content)
}

// classes lists, depth first, those that the modules have made or added to.
func classes(model *fom.Model, tree, mim *fom.Tree) []Class {
	list := []Class{}
	var visit func(*fom.Class)
	visit = func(c *fom.Class) {
		class := Class{Name: c.Topic(), Members: []string{}, Dimensions: []string{}}
		if c.Parent == nil {
			class.Name = c.Name
		}
		for _, m := range c.Members {
			if int(m.Handle) > mim.Members && (c.Parent == nil || c.Parent.Index(m.Handle) < 0) {
				class.Members = append(class.Members, m.Name)
			}
		}
		for _, h := range c.Available(c.Members...) {
			class.Dimensions = append(class.Dimensions, model.Dimensions.Get(h).Name)
		}
		if mim.Get(c.Handle) == nil || len(class.Members) > 0 {
			list = append(list, class)
		}
		for _, child := range c.Children {
			visit(child)
		}
	}
	visit(tree.All[0])
	return list
}
