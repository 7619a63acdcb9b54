package launch

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/bus/connflags"
)

// environment is what a program starts with. Of two entries for a variable, the later holds.
func (o *Options) environment(f *File, p *Program) []string {
	expect, record := f.Expect, ""
	if p.Members == 0 {
		expect = 0
	}
	if o.Record != "" {
		record = filepath.Join(o.Record, folderName(p.Name))
	}
	// Python would otherwise hold its lines back, as its output is a pipe.
	return slices.Concat([]string{"PYTHONUNBUFFERED=1", "WARPBUS_BIN=" + o.Self}, os.Environ(), connflags.Environment(o.Server, o.Credentials), []string{
		"PWD=" + f.Dir,
		connflags.FederationVariable + "=" + f.Federation,
		connflags.NameVariable + "=" + p.Name,
		connflags.ExpectVariable + "=" + strconv.Itoa(expect),
		connflags.RecordVariable + "=" + record,
	}, p.Env)
}

// folderName keeps a name readable, and one step below the recording's folder.
func folderName(name string) string {
	var folder strings.Builder
	for i, r := range name {
		if r < ' ' || strings.ContainsRune(`/\:*?"<>|=`, r) || (r == '.' && i == 0) {
			fmt.Fprintf(&folder, "=%02X", r)
		} else {
			folder.WriteRune(r)
		}
	}
	return folder.String()
}
