package fedpro

import (
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

type (
	args   = service.Args
	handle = service.Handle
	field  = codec[args]
	fields = message[args]
)

// The fields of calls, results and callbacks, and where each goes in Args.
var (
	federate    = in(func(a *args) *handle { return &a.Federate }, handleCodec)
	object      = in(func(a *args) *handle { return &a.Object }, handleCodec)
	class       = in(func(a *args) *handle { return &a.Class }, handleCodec)
	interaction = in(func(a *args) *handle { return &a.Interaction }, handleCodec)
	member      = in(func(a *args) *handle { return &a.Member }, handleCodec)
	dimension   = in(func(a *args) *handle { return &a.Dimension }, handleCodec)
	region      = in(func(a *args) *handle { return &a.Region }, handleCodec)
	transport   = in(func(a *args) *handle { return &a.Transport }, transportCodec)
	retraction  = only(func(a *args) bool { return a.Retraction != 0 }, in(func(a *args) *handle { return &a.Retraction }, handleCodec))
	set         = in(func(a *args) *[]handle { return &a.Set }, list(handleCodec))

	name       = in(func(a *args) *string { return &a.Name }, stringCodec)
	names      = in(func(a *args) *[]string { return &a.Names }, repeated(stringCodec))
	federation = in(func(a *args) *string { return &a.Federation }, stringCodec)
	kind       = in(func(a *args) *string { return &a.Type }, stringCodec)
	text       = in(func(a *args) *string { return &a.Text }, stringCodec)
	tag        = in(func(a *args) *[]byte { return &a.Tag }, bytesCodec)
	flag       = in(func(a *args) *bool { return &a.Flag }, boolCodec)
	number     = in(func(a *args) *uint32 { return &a.Number }, uintCodec)
	received   = in(func(a *args) *uint32 { return &a.Received }, uintCodec)
	rate       = in(func(a *args) *float64 { return &a.Real }, floatCodec)
	when       = in(func(a *args) *service.Time { return &a.Time }, timeCodec)
	optimistic = in(func(a *args) *service.Time { return &a.Optimistic }, timeCodec)

	values = in(func(a *args) *[]service.Value { return &a.Values }, list(nested(
		in(func(v *service.Value) *handle { return &v.Member }, handleCodec),
		in(func(v *service.Value) *[]byte { return &v.Data }, bytesCodec))))
	pairs = in(func(a *args) *[]service.Pair { return &a.Pairs }, list(nested(
		in(func(p *service.Pair) *[]handle { return &p.Attributes }, list(handleCodec)),
		in(func(p *service.Pair) *[]handle { return &p.Regions }, list(handleCodec)))))
	listing = in(func(a *args) *[]service.Listed { return &a.Listing }, list(nested(
		in(func(l *service.Listed) *string { return &l.Name }, stringCodec),
		in(func(l *service.Listed) *string { return &l.Type }, stringCodec))))

	boundsCodec = nested(
		in(func(r *service.Range) *uint32 { return &r.Lower }, uintCodec),
		in(func(r *service.Range) *uint32 { return &r.Upper }, uintCodec))
	bounds   = in(func(a *args) *service.Range { return &a.Range }, boundsCodec)
	conveyed = only(func(a *args) bool { return a.Conveyed != nil }, in(func(a *args) *[][]service.Range { return &a.Conveyed },
		list(list(nested(in(func(r *service.Range) *handle { return &r.Dimension }, handleCodec), boundsCodec)))))

	module  = in(func(a *args) *[]service.Module { return &a.Modules }, repeated(moduleCodec))
	modules = nested(module)
	mim     = in(func(a *args) *service.Module {
		if a.MIM == nil {
			a.MIM = &service.Module{}
		}
		return a.MIM
	}, moduleCodec)

	// The configuration's name and address mean nothing here.
	configuration = nested(name, federation, text)
	credentials   = nested(kind, tag)

	connected = nested(flag, flag, number, text)
	joined    = nested(federate, kind)
	sent      = nested(flag, retraction)
	maybeTime = nested(flag, when)
)

type fomModule = service.Module

var (
	moduleName    = in(func(m *fomModule) *string { return &m.Name }, stringCodec)
	moduleContent = in(func(m *fomModule) *[]byte { return &m.Content }, bytesCodec)
	moduleCodec   = nested(
		oneOf(service.File, nested(moduleName, moduleContent)), oneOf(service.ZIP, moduleContent), oneOf(service.URL, moduleName))
)

func oneOf(form service.Form, c codec[fomModule]) codec[fomModule] {
	get := c.get
	c.get = func(m *fomModule, number uint64, data []byte) error {
		m.Form = form
		return get(m, number, data)
	}
	return only(func(m *fomModule) bool { return m.Form == form }, c)
}
