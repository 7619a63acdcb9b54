package checkpoint

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/warpbus/warpbus/internal/table"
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
	if len(e.Regions) > 0 {
		dst = append(dst, `,"regions":[`...)
		for _, region := range e.Regions {
			dst = append(table.AppendJSONString(dst, region.String()), ',')
		}
		dst[len(dst)-1] = ']'
	}
	switch {
	case r.Federate == "":
		dst = append(append(dst, `,"data":`...), r.Payload(e)...)
	case len(e.Attributes) > 0:
		dst = appendAttributes(dst, e.Attributes)
	case !utf8.Valid(e.Data):
		dst = appendText(dst, "data_base64", base64.StdEncoding.EncodeToString(e.Data))
	default:
		dst = appendData(dst, e.Data)
	}
	return append(dst, '}')
}

// appendText and appendCount leave out what is empty.
func appendText(dst []byte, key, text string) []byte {
	if text == "" {
		return dst
	}
	return table.AppendJSONString(append(append(append(dst, `,"`...), key...), `":`...), text)
}

func appendCount(dst []byte, key string, count uint64) []byte {
	if count == 0 {
		return dst
	}
	return strconv.AppendUint(append(append(append(dst, `,"`...), key...), `":`...), count, 10)
}

// appendData embeds a payload that is a JSON object in plain ASCII, and quotes any other.
func appendData(dst, data []byte) []byte {
	var object bytes.Buffer
	if bytes.HasPrefix(data, []byte("{")) && !slices.ContainsFunc(data, func(b byte) bool { return b >= 0x7F }) && json.Compact(&object, data) == nil {
		return append(append(dst, `,"data":`...), object.Bytes()...)
	}
	return appendText(dst, "data", string(data))
}

func appendAttributes(dst []byte, attributes map[string][]byte) []byte {
	var text, binary []byte
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		members, value := &text, string(attributes[name])
		if !utf8.ValidString(value) {
			members, value = &binary, base64.StdEncoding.EncodeToString(attributes[name])
		}
		*members = table.AppendJSONString(append(table.AppendJSONString(append(*members, ','), name), ':'), value)
	}
	if text != nil {
		dst = append(append(append(dst, `,"data":{`...), text[1:]...), '}')
	}
	if binary != nil {
		dst = append(append(append(dst, `,"data_base64":{`...), binary[1:]...), '}')
	}
	return dst
}
