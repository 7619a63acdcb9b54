package protocol

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/warpbus/warpbus"
)

// maxID bounds what is echoed.
const maxID = 255

// A request is one line of input. The fields that its operation has no use for are zero.
type request struct {
	line, size int
	// err refuses the request, in its turn.
	err error
	op  *operation
	// ctx and cancel are set for a request that has an id.
	ctx    context.Context
	cancel context.CancelFunc

	id, target         value
	quiet, async, off  bool
	time               warpbus.Time
	handle, segments   int64
	speed, lambda      float64
	timeout            *float64
	topic, label, peer string
	object             warpbus.ObjectID
	with               []string
	data               []byte
	regions            []warpbus.Region
	attributes         warpbus.Attributes
}

// A fieldSet has a bit for each of fields.
type fieldSet uint64

type field struct {
	key  string
	read func(*request, value) error
}

func into[T any](key string, place func(*request) *T, read func(value) (T, error)) field {
	return field{key, func(r *request, v value) (err error) {
		*place(r), err = read(v)
		return err
	}}
}

func payloadField(form string) field {
	return into(form, func(r *request) *[]byte { return &r.data }, func(v value) ([]byte, error) { return v.payload(form) })
}

// fields are those of all operations. Some share a place, as no operation has both.
var fields = []field{
	{"op", func(r *request, v value) error {
		name, err := v.bytes()
		if r.op = operations[string(name)]; r.op == nil && err == nil {
			err = v.isNot("one of " + strings.Join(slices.Sorted(maps.Keys(operations)), ", "))
		}
		return err
	}},
	into("id", func(r *request) *value { return &r.id }, value.id),
	into("quiet", func(r *request) *bool { return &r.quiet }, value.flag),
	into("async", func(r *request) *bool { return &r.async }, value.flag),
	into("timeout", func(r *request) **float64 { return &r.timeout }, value.seconds),
	into("request", func(r *request) *value { return &r.target }, value.id),
	into("time", func(r *request) *warpbus.Time { return &r.time }, value.time),
	into("limit", func(r *request) *warpbus.Time { return &r.time }, value.time),
	into("lookahead", func(r *request) *warpbus.Time { return &r.time }, value.time),
	into("topic", func(r *request) *string { return &r.topic }, value.text),
	into("regions", func(r *request) *[]warpbus.Region { return &r.regions }, value.regions),
	payloadField("json"), payloadField("text"), payloadField("base64"),
	into("subscription", func(r *request) *int64 { return &r.handle }, value.whole),
	into("area", func(r *request) *int64 { return &r.handle }, value.whole),
	into("ticket", func(r *request) *int64 { return &r.handle }, value.whole),
	into("object", func(r *request) *string { return &r.object.Name }, value.text),
	into("origin", func(r *request) *string { return &r.object.Origin }, value.text),
	into("attributes", func(r *request) *warpbus.Attributes { return &r.attributes }, value.attributes),
	into("to", func(r *request) *string { return &r.peer }, value.text),
	into("member", func(r *request) *string { return &r.peer }, value.text),
	into("label", func(r *request) *string { return &r.label }, value.text),
	into("reason", func(r *request) *string { return &r.label }, value.text),
	into("with", func(r *request) *[]string { return &r.with }, value.texts),
	into("speed", func(r *request) *float64 { return &r.speed }, value.number),
	into("off", func(r *request) *bool { return &r.off }, value.flag),
	into("segments", func(r *request) *int64 { return &r.segments }, value.whole),
	into("lambda", func(r *request) *float64 { return &r.lambda }, value.number),
}

var (
	fieldIndex    = map[string]int{}
	payloadFields fieldSet
	limitField    fieldSet
)

func init() {
	for i, f := range fields {
		fieldIndex[f.key] = i
	}
	payloadFields, limitField = setOf(payload), setOf("limit")
	for name, op := range operations {
		op.name, op.needed = name, setOf(op.needs)
		op.allowed = op.needed | setOf(op.takes+" op id timeout")
		if op.waits {
			op.allowed |= setOf("async")
		} else {
			op.allowed |= setOf("quiet")
		}
	}
}

func setOf(keys string) (set fieldSet) {
	for key := range strings.FieldsSeq(keys) {
		set |= 1 << fieldIndex[key]
	}
	return set
}

func (s fieldSet) keys() (keys []string) {
	for ; s != 0; s &= s - 1 {
		keys = append(keys, fields[bits.TrailingZeros64(uint64(s))].key)
	}
	return keys
}

func (s fieldSet) String() string { return strings.Join(s.keys(), ", ") }

func (v value) id() (value, error) {
	if (v[0] != '"' && v[0] != '-' && (v[0] < '0' || v[0] > '9')) || len(v) > maxID {
		return nil, v.isNot(fmt.Sprintf("a number or a string, of at most %d bytes", maxID))
	}
	return v, nil
}

func (v value) seconds() (*float64, error) {
	seconds, err := v.number()
	if err == nil && seconds <= 0 {
		err = v.isNot("a positive number of seconds")
	}
	return &seconds, err
}

var spareRequests = sync.Pool{New: func() any { return new(request) }}

// recycle is for a request that nothing refers to any more.
func (r *request) recycle() {
	*r = request{}
	spareRequests.Put(r)
}

// parse reads a line, which the request then refers to.
func parse(line []byte) *request {
	r := spareRequests.Get().(*request)
	r.size = len(line)
	if err := r.read(line); err != nil {
		r.err, r.op = fmt.Errorf("%w: %w", errBadRequest, err), nil
	}
	return r
}

func (r *request) read(line value) error {
	if !utf8.Valid(line) {
		return errors.New("the line is not UTF-8; send bytes as base64")
	}
	if !json.Valid(line) {
		return fmt.Errorf("the line is not JSON: %w", json.Unmarshal(line, new(json.RawMessage)))
	}
	var given fieldSet
	var fault error // the first; reading goes on, to find the id
	err := line.trim().eachMember(func(key []byte, v value) (err error) {
		switch i, known := fieldIndex[string(key)]; {
		case !known:
			err = errors.New("no request has this field")
		case given&(1<<i) != 0:
			err = errors.New("it is given twice")
		case !v.isNull() || string(key) == "json":
			given |= 1 << i
			err = fields[i].read(r, v)
		}
		if err != nil && fault == nil {
			fault = fmt.Errorf("%.40q: %w", key, err)
		}
		return nil
	})
	if err := cmp.Or(err, fault); err != nil {
		return err
	}
	return r.check(given)
}

func (r *request) check(given fieldSet) error {
	switch op := r.op; {
	case op == nil:
		return errors.New(`it has no "op"`)
	case given&^op.allowed != 0:
		return fmt.Errorf("%s takes no %v; its fields are %v", op.name, given&^op.allowed, op.allowed)
	case op.needed&^given != 0:
		return fmt.Errorf("%s needs %v", op.name, op.needed&^given)
	case bits.OnesCount64(uint64(given&payloadFields)) > 1:
		return fmt.Errorf("a payload is given in one form, and this has %v", given&payloadFields)
	case op.allowed&^given&limitField != 0:
		r.time = warpbus.Forever
	}
	return nil
}
