// Package object is a member's objects: those that it owns, and its replicas of others'.
//
// An object has one owner at every stamp. The owner keeps a replica at every peer whose covers
// meet it, and that peer works out the exact scope.
package object

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/timemgr"
)

// The root package documents these errors.
var (
	ErrNotOwner = errors.New("not the object's owner")
	ErrExists   = errors.New("the object exists already")
)

// An ID names an object for as long as it lives, whoever owns it.
type ID struct{ Origin, Name string }

func (id ID) compare(o ID) int {
	return cmp.Or(strings.Compare(id.Origin, o.Origin), strings.Compare(id.Name, o.Name))
}

// A key is the short name of an object on the wire.
type key struct {
	origin uint32
	serial uint64
}

// An Attribute is a named value. Lists of them are sorted by name.
type Attribute struct {
	Name  string
	Value []byte
}

func (a Attribute) size() int { return len(a.Name) + len(a.Value) + 16 }

// Info is what an event says about an object.
type Info struct {
	ID         ID
	Attributes []Attribute
	Regions    []ddm.Region
	Owned      *Object
}

// An Event is something for the program, which may be about an object.
type Event = delivery.Event[Info]

// overlay returns state with changes made, in place where it can.
func overlay(state, changes []Attribute) []Attribute {
	for _, a := range changes {
		i, found := slices.BinarySearchFunc(state, a.Name, func(a Attribute, name string) int {
			return strings.Compare(a.Name, name)
		})
		if found {
			state[i] = a
		} else {
			state = slices.Insert(state, i, a)
		}
	}
	return state
}

// An Object is one that this member owns, or has owned.
type Object struct {
	// Handle is the program's name for the object, which the member only keeps.
	Handle interface{ Listening() (bool, error) }

	key   key
	id    ID
	topic string

	// As the program sees it, with all its calls made.
	owned   bool
	last    timemgr.Stamp
	regions []ddm.Region
	sizes   map[string]int
	size    int

	// As of the owner's settled stamp.
	state   []Attribute
	place   *topicmatch.Update[publication.Listener, *Object]
	holders []holder
	dirty   bool
}

// ID names the object.
func (o *Object) ID() ID { return o.id }

// Number tells the object from others, in few bits.
func (o *Object) Number() uint64 { return uint64(o.key.origin)<<44 ^ o.key.serial }

// Where returns the object's topic, and the regions that the program last gave it.
func (o *Object) Where() (topic string, regions []ddm.Region) { return o.topic, o.regions }

// State returns the attributes that have been sent, for reading.
func (o *Object) State() []Attribute { return o.state }

// sortAttributes checks attributes, and copies them into a sorted list.
func (o *Object) sortAttributes(attributes map[string][]byte) ([]Attribute, error) {
	list, size := make([]Attribute, 0, len(attributes)), o.size
	for name, value := range attributes {
		if err := names.Check("attribute name", name); err != nil {
			return nil, err
		}
		a := Attribute{name, value}
		size += a.size() - o.sizes[name]
		list = append(list, a)
	}
	if size > record.MaxPayload {
		return nil, fmt.Errorf("%w: object %q would hold %d bytes, and the limit is %d", record.ErrTooLarge, o.id.Name, size, record.MaxPayload)
	}
	for i := range list {
		list[i].Value = bytes.Clone(list[i].Value)
	}
	slices.SortFunc(list, func(a, b Attribute) int { return strings.Compare(a.Name, b.Name) })
	return list, nil
}

func (o *Object) account(attributes []Attribute) {
	if o.sizes == nil {
		o.sizes = make(map[string]int, len(attributes))
	}
	for _, a := range attributes {
		o.size += a.size() - o.sizes[a.Name]
		o.sizes[a.Name] = a.size()
	}
}
