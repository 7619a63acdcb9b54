package connflags

import (
	"flag"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/bus"
)

func TestFlagsOverrideTheEnvironment(t *testing.T) {
	for _, c := range []struct {
		arguments, environment string
		want                   bus.Credentials
	}{
		{"", "TOKEN=t CA=ca", bus.Credentials{Token: "t", CA: "ca"}},
		{"", "PASSWORD=p", bus.Credentials{}},
		{"--creds f", "TOKEN=t USER=u PASSWORD=p NKEY=n", bus.Credentials{File: "f"}},
		{"--user v", "CREDS=f USER=u PASSWORD=p", bus.Credentials{User: "v", Password: "p"}},
		{"--password q", "USER=u PASSWORD=p", bus.Credentials{User: "u", Password: "q"}},
		{"--server t@host", "CREDS=f CERT=c KEY=k", bus.Credentials{Cert: "c", Key: "k"}},
		{"--tls-cert d", "CERT=c KEY=k", bus.Credentials{Cert: "d"}},
	} {
		for name := range strings.FieldsSeq("URL TOKEN USER PASSWORD NKEY CREDS CA CERT KEY") {
			t.Setenv("NATS_"+name, "")
		}
		for variable := range strings.FieldsSeq(c.environment) {
			name, value, _ := strings.Cut(variable, "=")
			t.Setenv("NATS_"+name, value)
		}
		var (
			set    flag.FlagSet
			server string
			got    bus.Credentials
		)
		Add(&set, &server, &got, new(time.Duration), "")
		err := set.Parse(strings.Fields(c.arguments))
		if Complete(&server, &got); err != nil || got != c.want {
			t.Errorf("%q with %q gives %v and error %v, want %v", c.arguments, c.environment, got, err, c.want)
		}
	}
}
