package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// Every secret of these tests begins like this.
const secret = "hunter2"

func (p *process) withEnv(variables ...string) *process {
	p.Env = append(p.Env, variables...)
	return p
}

func (p *process) keptSecrets() {
	p.t.Helper()
	if all := p.stdout.String() + p.stderr.String(); strings.Contains(all, secret) {
		p.t.Errorf("%q shows a secret:\n%s", p.Args[1:], all)
	}
}

// serve starts a node, and waits until it is ready.
func (p *process) serve() (result nodeResult) {
	p.t.Helper()
	out, _ := p.startPiped()
	line, err := out.ReadString('\n')
	if err != nil {
		p.exits(exitSuccess)
	}
	check(p.t, json.Unmarshal([]byte(line), &result))
	return result
}

// admits sends a row from a member that logs in by flags to one that does so
// through the environment.
func admits(t *testing.T, url string, flags []string, environment ...string) {
	t.Helper()
	f := federation{t, url, "harbor", 2}
	sub := f.member("sub", "sub").withEnv(environment...).start()
	pub := f.stream("feed", flags...).withInput(`{"t":1}`)
	pub.exits(exitSuccess)
	compare(t, sub.exits(exitSuccess), []delivery{{1e9, "feed", "ais", map[string]string{"t": "1"}}})
	pub.keptSecrets()
	sub.keptSecrets()
}

func refuses(t *testing.T, url, complaint string, flags ...string) {
	t.Helper()
	sub := federation{t, url, "harbor", 1}.member("sub", "sub", flags...)
	sub.exits(exitFailure, complaint)
	sub.keptSecrets()
}

func tlsFlags(c bus.Credentials) []string {
	return []string{"--tls-ca", c.CA, "--tls-cert", c.Cert, "--tls-key", c.Key}
}

func TestNodeWithAToken(t *testing.T) {
	t.Parallel()
	node := command(t, "node", "--listen", ":0", "--json").withEnv("NATS_TOKEN=" + secret)
	url := node.serve().URL
	// A login in the flags or the URL overrides the environment's.
	admits(t, url, []string{"--token", secret}, "NATS_TOKEN="+secret)
	admits(t, strings.Replace(url, "//", "//"+secret+"@", 1), nil, "NATS_CREDS=absent.creds")
	refuses(t, url, "denied")
	refuses(t, url, "denied", "--token", secret+"x")
	refuses(t, url, "no secure connection", "--token", secret, "--tls-ca", testnet.Certificates(t).CA)
	node.interrupt().exits(exitSuccess, "authentication error")
	node.keptSecrets()
}

func TestNodeWithAPasswordAndClientCertificates(t *testing.T) {
	t.Parallel()
	ours, theirs := testnet.Certificates(t), testnet.Certificates(t)
	login := []string{"--user", "ann", "--password", secret + "@:/,"}
	node := command(t, slices.Concat([]string{"node", "--listen", ":0", "--json"}, login, tlsFlags(ours))...)
	url := node.serve().URL
	admits(t, url, slices.Concat(login, tlsFlags(ours)),
		"NATS_USER=ann", "NATS_PASSWORD="+login[3], "NATS_CA="+ours.CA, "NATS_CERT="+ours.Cert, "NATS_KEY="+ours.Key)
	refuses(t, url, "denied", append(tlsFlags(ours), "--user", "ann", "--password", secret)...)
	refuses(t, url, "denied", append(tlsFlags(ours), "--user", login[3], "--password", "ann")...)
	for _, c := range []bus.Credentials{{}, {CA: ours.CA}, {CA: ours.CA, Cert: theirs.Cert, Key: theirs.Key}, {CA: theirs.CA, Cert: ours.Cert, Key: ours.Key}} {
		refuses(t, url, "no secure connection", slices.Concat(login, tlsFlags(c))...)
	}
	node.interrupt().exits(exitSuccess)
	node.keptSecrets()
}

func newKey(t *testing.T, kind nkeys.PrefixByte) (pair nkeys.KeyPair, public string, seed []byte) {
	t.Helper()
	pair, err := nkeys.CreatePair(kind)
	check(t, err)
	public, err = pair.PublicKey()
	check(t, err)
	seed, err = pair.Seed()
	check(t, err)
	return pair, public, seed
}

func TestNKeysOverTLS(t *testing.T) {
	t.Parallel()
	_, public, seed := newKey(t, nkeys.PrefixByteUser)
	_, _, stranger := newKey(t, nkeys.PrefixByteUser)
	c := testnet.Certificates(t)
	url := testnet.Configured(t, fmt.Sprintf("authorization { users: [{nkey: %s}] }\ntls { cert_file: %q, key_file: %q }", public, c.Cert, c.Key))
	file := testnet.Write(t, seed)
	admits(t, url, []string{"--nkey", file, "--tls-ca", c.CA}, "NATS_NKEY="+file, "NATS_CA="+c.CA)
	refuses(t, url, "denied", "--nkey", testnet.Write(t, stranger), "--tls-ca", c.CA)
}

func TestCredentialsFiles(t *testing.T) {
	t.Parallel()
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		check(t, err)
		return token
	}
	userOf := func(account nkeys.KeyPair) string {
		_, public, seed := newKey(t, nkeys.PrefixByteUser)
		text, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(public), account), seed)
		check(t, err)
		return testnet.Write(t, text)
	}
	operator, operatorID, _ := newKey(t, nkeys.PrefixByteOperator)
	_, systemID, _ := newKey(t, nkeys.PrefixByteAccount)
	account, accountID, _ := newKey(t, nkeys.PrefixByteAccount)
	unknown, _, _ := newKey(t, nkeys.PrefixByteAccount)
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.DiskStorage, claims.Limits.Streams = jwt.NoLimit, jwt.NoLimit
	url := testnet.Configured(t, fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload { %[2]s: %q, %s: %q }",
		sign(jwt.NewOperatorClaims(operatorID), operator), systemID, sign(jwt.NewAccountClaims(systemID), operator), accountID, sign(claims, operator)))
	admits(t, url, []string{"--creds", userOf(account)}, "NATS_CREDS="+userOf(account))
	refuses(t, url, "denied", "--creds", userOf(unknown))
}

func TestNodeTakesAConfigurationFile(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "port: -1\nauthorization { token: $THE_TOKEN }")
	node := command(t, "node", "--config", file, "--health", ":0", "--json").withEnv("THE_TOKEN=" + secret)
	result := node.serve()
	if !strings.HasPrefix(result.URL, "nats://127.0.0.1:") || !strings.HasPrefix(result.Health, "http://127.0.0.1:") {
		t.Errorf("the node listens at %+v", result)
	}
	admits(t, result.URL, []string{"--token", secret}, "NATS_TOKEN="+secret)
	refuses(t, result.URL, "denied")
	if got := command(t, "health", result.Health).exits(exitSuccess); got != "ok\n" {
		t.Errorf("health printed %q", got)
	}
	command(t, "health", "8222").exits(exitUsage, "like 127.0.0.1:8222")
	command(t, "node", "--config", writeFile(t, "port: -1\nprot: 1")).exits(exitUsage, "rows.csv:2")
}

func TestNodeRefusesToBeOpen(t *testing.T) {
	t.Parallel()
	// No host has this address, so even a broken check would not listen.
	command(t, "node", "--listen", "192.0.2.1:4222").exits(exitUsage, "no authentication", "--insecure")
}

func TestHelpShowsNoSecret(t *testing.T) {
	t.Parallel()
	for _, verb := range []string{"node", "pub", "sub"} {
		p := command(t, verb, "--token", secret, "--help").withEnv("NATS_URL=nats://a:"+secret+"@b", "NATS_TOKEN="+secret, "NATS_PASSWORD="+secret)
		if help := p.exits(exitSuccess); !strings.Contains(help, "--tls-cert") || strings.Contains(help, "default 0s") {
			t.Errorf("the help of %s is:\n%s", verb, help)
		}
		p.keptSecrets()
	}
}
