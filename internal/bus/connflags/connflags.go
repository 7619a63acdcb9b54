// Package connflags has the flags with which every command and model program
// reaches a federation.
//
// No flag's default or String holds a secret, so help text and lists of the flags
// that were set are safe to print and to store.
package connflags

import (
	"cmp"
	"flag"
	"os"
	"strings"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
)

// DefaultAddress is where a node listens, and is looked for, by default.
const DefaultAddress = "127.0.0.1:4222"

// Add defines the flags. serverDefault says what happens without --server.
func Add(set *flag.FlagSet, server *string, c *client.Credentials, peerTimeout *time.Duration, serverDefault string) {
	set.Var(hidden{server}, "server", "NATS `URL`, or several with commas between (default: "+serverDefault+")")
	AddLogin(set, c)
	set.StringVar(&c.NKey, "nkey", "", "`file` with a user's NKey seed (default: $NATS_NKEY)")
	set.StringVar(&c.File, "creds", "", "NATS credentials `file` (default: $NATS_CREDS)")
	set.StringVar(&c.CA, "tls-ca", "", "`file` of authorities for the server's certificate (default: $NATS_CA, or the system's)")
	set.StringVar(&c.Cert, "tls-cert", "", "`file` with a client certificate (default: $NATS_CERT)")
	set.StringVar(&c.Key, "tls-key", "", "`file` with that certificate's key (default: $NATS_KEY)")
	set.DurationVar(peerTimeout, "peer-timeout", 0, "how long another process may be silent, as a `duration`; negative for ever (default: 10s)")
}

// AddLogin defines the flags that a node shares with its clients.
func AddLogin(set *flag.FlagSet, c *client.Credentials) {
	set.Var(hidden{&c.Token}, "token", "shared `secret` (default: $NATS_TOKEN, which other users cannot see)")
	set.Var(hidden{&c.User}, "user", "user's `name` (default: $NATS_USER)")
	set.Var(hidden{&c.Password}, "password", "that user's `secret` (default: $NATS_PASSWORD, which other users cannot see)")
}

// Complete fills in from the environment what the flags have left out. A way of
// logging in that the flags or the URL give rules out the environment's.
func Complete(server *string, c *client.Credentials) {
	*server = cmp.Or(*server, os.Getenv("NATS_URL"), "nats://"+DefaultAddress)
	if !strings.Contains(*server, "@") || c.User != "" {
		if c.Token+c.User+c.Password+c.NKey+c.File == "" {
			c.NKey, c.File = os.Getenv("NATS_NKEY"), os.Getenv("NATS_CREDS")
			c.Token, c.User = os.Getenv("NATS_TOKEN"), os.Getenv("NATS_USER")
		}
		completeUser(c)
	}
	c.CA = cmp.Or(c.CA, os.Getenv("NATS_CA"))
	if c.Cert == "" && c.Key == "" {
		c.Cert, c.Key = os.Getenv("NATS_CERT"), os.Getenv("NATS_KEY")
	}
}

// CompleteLogin is Complete for the flags of AddLogin.
func CompleteLogin(c *client.Credentials) {
	if c.Token+c.User+c.Password == "" {
		c.Token, c.User = os.Getenv("NATS_TOKEN"), os.Getenv("NATS_USER")
	}
	completeUser(c)
}

func completeUser(c *client.Credentials) {
	if c.User != "" || c.Password != "" {
		c.User, c.Password = cmp.Or(c.User, os.Getenv("NATS_USER")), cmp.Or(c.Password, os.Getenv("NATS_PASSWORD"))
	}
}

// hidden is a flag that never shows its value.
type hidden struct{ value *string }

func (hidden) String() string { return "" }

// Type is for package pflag, which then shows no default.
func (hidden) Type() string { return "string" }

func (h hidden) Set(text string) error {
	*h.value = text
	return nil
}
