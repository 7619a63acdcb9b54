package connflags

import (
	"flag"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
)

func TestFlagsOverrideTheEnvironment(t *testing.T) {
	for _, c := range []struct {
		arguments, environment string
		want                   client.Credentials
	}{
		{"", "TOKEN=t CA=ca", client.Credentials{Token: "t", CA: "ca"}},
		{"", "PASSWORD=p", client.Credentials{}},
		{"--creds f", "TOKEN=t USER=u PASSWORD=p NKEY=n", client.Credentials{File: "f"}},
		{"--user v", "CREDS=f USER=u PASSWORD=p", client.Credentials{User: "v", Password: "p"}},
		{"--password q", "USER=u PASSWORD=p", client.Credentials{User: "u", Password: "q"}},
		{"--server t@host", "CREDS=f CERT=c KEY=k", client.Credentials{Cert: "c", Key: "k"}},
		{"--tls-cert d", "CERT=c KEY=k", client.Credentials{Cert: "d"}},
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
			got    client.Credentials
		)
		Add(&set, &server, &got, new(time.Duration), "")
		err := set.Parse(strings.Fields(c.arguments))
		if Complete(&server, &got); err != nil || got != c.want {
			t.Errorf("%q with %q gives %v and error %v, want %v", c.arguments, c.environment, got, err, c.want)
		}
	}
}
