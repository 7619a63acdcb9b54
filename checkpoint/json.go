package checkpoint

import (
	"strconv"

	"github.com/warpbus/warpbus/internal/text/jsonline"
)

// AppendJSON appends an event as a JSON object. docs/recording.md has its fields.
func (r *Run) AppendJSON(dst []byte, e *Event) []byte {
	dst = strconv.AppendInt(append(dst, `{"time":`...), int64(e.Time), 10)
	dst = appendCount(dst, "depth", uint64(e.Depth))
	if r.Federate == "" {
		dst = appendText(dst, "id", e.ID())
	}
	dst = appendText(appendText(appendText(dst, "kind", string(e.Kind)), "from", e.From), "to", e.To)
	dst = appendText(appendText(appendCount(dst, "timer", uint64(e.Timer)), "topic", e.Topic), "object", e.Object)
	if e.Sent {
		dst = strconv.AppendInt(append(dst, `,"sent_at":`...), int64(e.SentAt), 10)
	}
	dst = jsonline.AppendRegions(dst, e.Regions)
	switch {
	case r.Federate == "":
		dst = append(append(dst, `,"data":`...), r.Payload(e)...)
	case len(e.Attributes) > 0:
		dst = jsonline.AppendAttributes(dst, e.Attributes)
	case len(e.Data) > 0:
		dst = jsonline.AppendPayload(dst, e.Data)
	}
	return append(dst, '}')
}

// appendText and appendCount leave out what is empty.
func appendText(dst []byte, key, text string) []byte {
	if text == "" {
		return dst
	}
	return jsonline.AppendText(dst, key, text)
}

func appendCount(dst []byte, key string, count uint64) []byte {
	if count == 0 {
		return dst
	}
	return strconv.AppendUint(jsonline.AppendKey(dst, key), count, 10)
}
