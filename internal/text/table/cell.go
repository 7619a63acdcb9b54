package table

import (
	"encoding/json"
	"strings"

	"github.com/warpbus/warpbus/internal/text/terminal"
)

// InertCell returns text for a cell that is to be written. It keeps a spreadsheet
// from taking it for a formula, and a terminal from acting on it. Numbers stay numbers.
func InertCell(text string) string {
	text = terminal.Printable(text, "")
	if strings.IndexAny(strings.TrimSpace(text), "=+-@＝＋－＠") == 0 && !json.Valid([]byte(text)) {
		return "'" + text
	}
	return text
}
