package main

import (
	"strconv"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/text/jsonline"
)

// appendEvent appends an event as one line of JSON.
func appendEvent(out []byte, e warpbus.Event) []byte {
	out = strconv.AppendInt(append(out, `{"time":`...), int64(e.Time), 10)
	out = jsonline.AppendText(out, "from", e.From)
	if e.Kind != warpbus.Gap {
		out = jsonline.AppendText(out, "topic", e.Topic)
	}
	if e.Kind != warpbus.Message {
		out = jsonline.AppendText(out, "kind", e.Kind.String())
	}
	switch {
	case e.Kind == warpbus.Gap:
		out = strconv.AppendUint(jsonline.AppendKey(out, "missed"), e.Missed, 10)
	case e.Object != nil:
		out = jsonline.AppendText(jsonline.AppendText(out, "object", e.Object.ID.Name), "origin", e.Object.ID.Origin)
		out = jsonline.AppendAttributes(jsonline.AppendRegions(out, e.Object.Regions), e.Object.Attributes)
	default:
		out = jsonline.AppendPayload(out, e.Data)
	}
	return append(out, "}\n"...)
}
