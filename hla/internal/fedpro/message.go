package fedpro

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// A Request is a call as the protocol has it: there is one for each choice of a service's optional arguments.
type Request struct {
	// Number is the call's in the protocol. For one that we do not know, Service is empty.
	Number int
	service.Call
}

var optionSuffix = regexp.MustCompile(`(With|And)(Time|Modules|MIM|Name|Set|Rate|Credentials|Configuration)`)

// templates have the service and the options that each call's name stands for.
var templates = func() (all [len(calls)]service.Call) {
	options := map[string]service.Options{"Time": service.WithTime, "Name": service.WithName, "Set": service.WithSet, "Rate": service.WithRate}
	for n, s := range calls {
		all[n].Service = strings.Replace(optionSuffix.ReplaceAllString(s.name, ""), "AndRegions", "WithRegions", 1)
		for _, match := range optionSuffix.FindAllStringSubmatch(s.name, -1) {
			all[n].With |= options[match[2]]
		}
	}
	return all
}()

var callbackNumbers = func() map[variant]protowire.Number {
	numbers := map[variant]protowire.Number{}
	for n, s := range callbacks {
		numbers[s.variant] = protowire.Number(n)
	}
	return numbers
}()

var exception = nested(
	in(func(r *service.Refusal) *string { return (*string)(&r.Exception) }, stringCodec),
	in(func(r *service.Refusal) *string { return &r.Details }, stringCodec))

const exceptionNumber = 1

// choice reads a message that is one of many.
func choice(body []byte) (int, []byte, error) {
	f, rest, err := nextField(body)
	if err == nil && (f.wire != protowire.BytesType || len(rest) > 0) {
		err = malformed("not exactly one call")
	}
	return int(f.number), f.data, err
}

// Parse reads the body of a call. It keeps no part of it.
func (r *Request) Parse(body []byte) error {
	n, data, err := choice(body)
	if *r = (Request{Number: n}); err != nil || n >= len(calls) {
		return err
	}
	r.Call = templates[n]
	return calls[n].arguments.get(&r.Args, data)
}

// AppendResult encodes the response to a call that succeeded.
func AppendResult(b []byte, call int, result *service.Args) []byte {
	return calls[call].result.putNested(b, protowire.Number(call+1), result)
}

// AppendRefusal encodes the response to one that did not.
func AppendRefusal(b []byte, err error) []byte {
	refusal, ok := errors.AsType[*service.Refusal](err)
	if !ok {
		refusal = &service.Refusal{Exception: service.RTIinternalError, Details: err.Error()}
	}
	return exception.put(b, exceptionNumber, refusal)
}

// AppendCallback encodes a callback.
func AppendCallback(b []byte, c *service.Callback) []byte {
	n := callbackNumbers[variant{c.Kind, c.With}]
	return callbacks[n].arguments.putNested(b, n, &c.Args)
}

// The rest is the federate's side, for programs that stand in for one.

// Calls are the protocol's names of all the calls.
func Calls() (names []string) {
	for _, s := range calls[1:] {
		names = append(names, s.name)
	}
	return names
}

// AppendCall encodes a call, which is one of [Calls].
func AppendCall(b []byte, name string, a *service.Args) []byte {
	n := slices.IndexFunc(calls[:], func(s signature) bool { return s.name == name })
	return calls[n].arguments.putNested(b, protowire.Number(n), a)
}

// ParseResponse returns a call's result, or its *service.Refusal.
func ParseResponse(body []byte) (result service.Args, err error) {
	n, data, err := choice(body)
	switch {
	case err != nil:
		return result, err
	case n > len(calls):
		return result, malformed("the response to an unknown call")
	case n == exceptionNumber:
		var refusal service.Refusal
		if err := exception.get(&refusal, 0, data); err != nil {
			return result, err
		}
		return result, &refusal
	}
	err = calls[n-1].result.get(&result, data)
	return result, err
}

// ParseCallback reads the body of a callback.
func ParseCallback(body []byte) (c service.Callback, err error) {
	n, data, err := choice(body)
	if err != nil {
		return c, err
	}
	if n >= len(callbacks) || callbacks[n].kind == "" {
		return c, malformed("an unknown callback")
	}
	c.Kind, c.With = callbacks[n].kind, callbacks[n].with
	err = callbacks[n].arguments.get(&c.Args, data)
	return c, err
}
