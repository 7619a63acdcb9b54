package connflags

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/warpbus/warpbus/internal/bus/client"
)

// The variables through which "warpbus run" places a program in its federation. The
// server is in NATS_URL. Flags and arguments come before them.
const (
	FederationVariable = "WARPBUS_FEDERATION"
	NameVariable       = "WARPBUS_NAME"
	ExpectVariable     = "WARPBUS_EXPECT"
	RecordVariable     = "WARPBUS_RECORD"
)

// A Member is what those variables say. What they leave out is zero.
type Member struct {
	Federation, Name string
	Expect           int
	// Record is a folder for the program's own recording.
	Record string
}

// MemberFromEnvironment reads the variables.
func MemberFromEnvironment() (m Member, err error) {
	m = Member{Federation: os.Getenv(FederationVariable), Name: os.Getenv(NameVariable), Record: os.Getenv(RecordVariable)}
	if text := os.Getenv(ExpectVariable); text != "" {
		if m.Expect, err = strconv.Atoi(text); err != nil || m.Expect < 0 {
			return m, fmt.Errorf("$%s is %q, which is not a number of members", ExpectVariable, text)
		}
	}
	return m, nil
}

// Environment returns the entries from which Complete gives another process this server
// and these credentials, and no others, in whichever folder it runs.
func Environment(server string, c client.Credentials) []string {
	file := func(path string) string {
		if whole, err := filepath.Abs(path); err == nil && path != "" {
			return whole
		}
		return path
	}
	return []string{
		"NATS_URL=" + server, "NATS_TOKEN=" + c.Token, "NATS_USER=" + c.User, "NATS_PASSWORD=" + c.Password,
		"NATS_NKEY=" + file(c.NKey), "NATS_CREDS=" + file(c.File), "NATS_CA=" + file(c.CA), "NATS_CERT=" + file(c.Cert), "NATS_KEY=" + file(c.Key),
	}
}
