package bus

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

const loopback = httpserver.Loopback

// Credentials hold a token, a password, an NKey or a credentials file, and the
// certificates for TLS. It is the same type as warpbus.Credentials.
type Credentials = client.Credentials

// NodeConfig describes an embedded NATS server. The zero value is a private
// node on a free loopback port. In every address, no host means 127.0.0.1.
type NodeConfig struct {
	// Listen is the host:port for clients. Port 0 is a free one.
	Listen string
	// Dir holds the rosters. If empty, a temporary folder lasts until Close.
	Dir string
	// Health, if set, is a host:port that answers GET /healthz.
	Health string

	// Cluster is the host:port for a cluster's other nodes, and Routes lists where
	// they listen in turn. The list may include this node.
	Cluster string
	Routes  []string
	// Name is unique in a cluster, and stays with Dir. The default is made of the
	// host's name and Cluster.
	Name string

	// Credentials are what the node asks of clients and of a cluster's other
	// nodes: the Token, or the User and Password. With Cert and Key it speaks TLS,
	// and with CA as well it demands a certificate from those authorities.
	Credentials Credentials
	// Insecure lets the node listen beyond loopback without authentication.
	Insecure bool

	// File is a nats-server configuration file, in place of Cluster, Routes and
	// Credentials. Listen, Dir and Name override it. JetStream is on, unless the
	// file leaves it to another server with default_js_domain.
	File string

	// Logger takes the server's warnings and errors. Nil discards them.
	Logger *slog.Logger
}

func (cfg *NodeConfig) options() (*server.Options, error) {
	read := cfg.fieldOptions
	if cfg.File != "" {
		read = cfg.fileOptions
	}
	o, err := read()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNodeConfig, err)
	}
	if cfg.File == "" || cfg.Listen != "" {
		if o.Host, o.Port, err = splitListen(cmp.Or(cfg.Listen, ":0")); err != nil {
			return nil, err
		}
	}
	for _, host := range []*string{&o.Host, &o.Cluster.Host, &o.Gateway.Host, &o.LeafNode.Host, &o.Websocket.Host, &o.MQTT.Host} {
		*host = cmp.Or(*host, loopback)
	}
	o.HTTPHost = cmp.Or(o.HTTPHost, loopback)
	// A leaf node that names a default domain leaves the rosters to its hub.
	o.JetStream = o.JetStream || len(o.JsAccDefaultDomain) == 0
	o.NoSigs, o.DisableJetStreamBanner = true, true
	renewTLS(o, read)
	// The server would otherwise keep the details of its last 10,000 connections.
	o.MaxClosedClients = cmp.Or(o.MaxClosedClients, 32)
	o.StoreDir, o.ServerName = cmp.Or(cfg.Dir, o.StoreDir), cmp.Or(cfg.Name, o.ServerName)
	return o, nil
}

func (cfg *NodeConfig) fieldOptions() (*server.Options, error) {
	c := cfg.Credentials
	switch {
	case c.NKey != "" || c.File != "":
		return nil, errors.New("users with NKeys or credentials files are set up in a configuration file")
	case c.User != "" && c.Password == "":
		return nil, errors.New("there is a user but no password")
	case c.CA != "" && c.Cert == "":
		return nil, errors.New("to ask clients for certificates, the node needs one of its own")
	}
	if err := c.Validate(); err != nil {
		return nil, err
	}
	secure, err := client.TLSConfig(c)
	if err != nil {
		return nil, err
	}
	o := &server.Options{
		Authorization: c.Token, Username: c.User, Password: c.Password,
		// Rosters are written seldom, so a lasting folder can afford every sync.
		SyncAlways: cfg.Dir != "",
	}
	if secure != nil {
		if c.CA != "" {
			secure.ClientCAs, secure.ClientAuth = secure.RootCAs, tls.RequireAndVerifyClientCert
		}
		o.TLS, o.TLSVerify, o.TLSConfig = true, c.CA != "", secure
	}
	if cfg.Cluster == "" && len(cfg.Routes) == 0 {
		return o, nil
	}
	return o, cfg.addCluster(o)
}

func (cfg *NodeConfig) addCluster(o *server.Options) error {
	if cfg.Cluster == "" || len(cfg.Routes) == 0 {
		return errors.New("a node in a cluster needs both an address for the other nodes and routes to them")
	}
	host, port, err := splitListen(cfg.Cluster)
	if err != nil {
		return err
	}
	o.Cluster = server.ClusterOpts{
		Name: "warpbus", Host: host, Port: port,
		// By default a dead route lasts for minutes, far past any peer time-out.
		PingInterval: client.PingInterval, MaxPingsOut: client.MissedPings,
	}
	if o.TLSConfig != nil {
		o.Cluster.TLSConfig = o.TLSConfig.Clone()
	}
	var login *url.Userinfo
	if secret := o.Authorization + o.Password; secret != "" {
		// A hash has no character that a URL would trip over.
		sum := sha256.Sum256([]byte("warpbus route " + secret))
		o.Cluster.Username, o.Cluster.Password = "route", hex.EncodeToString(sum[:])
		login = url.UserPassword(o.Cluster.Username, o.Cluster.Password)
	}
	seen := map[string]bool{}
	for _, route := range cfg.Routes {
		address, err := routeAddress(route)
		if err != nil {
			return err
		}
		// The server takes the number of routes for the size of the cluster.
		if !seen[address] {
			seen[address] = true
			o.Routes = append(o.Routes, &url.URL{Scheme: "nats-route", User: login, Host: address})
		}
	}
	hostname, _ := os.Hostname() // without one, a name must be given where addresses are alike
	o.ServerName = strings.NewReplacer(".", "-", ":", "-", " ", "-").Replace(fmt.Sprintf("%s-%s-%d", hostname, host, port))
	return nil
}

// routeAddress takes host:port, with or without a scheme.
func routeAddress(route string) (string, error) {
	if strings.Contains(route, "@") {
		return "", errors.New("a route holds no credentials: nodes admit each other by their own")
	}
	address := strings.TrimSpace(route)
	if _, rest, found := strings.Cut(address, "://"); found {
		address = rest
	}
	host, port, err := splitListen(address)
	if err != nil || port == server.RANDOM_PORT {
		return "", fmt.Errorf("the route %q is not like 10.0.0.2:6222", route)
	}
	return net.JoinHostPort(host, strconv.Itoa(port)), nil
}

// quotation matches what the parser quotes of a file. That could be a secret,
// unless it is one character or looks like the name of an environment variable.
var (
	quotation = regexp.MustCompile(`'[^']{2,}'`)
	variable  = regexp.MustCompile(`^'[A-Z]+(_[A-Z]+)+'$`)
)

func (cfg *NodeConfig) fileOptions() (*server.Options, error) {
	if cfg.Cluster != "" || len(cfg.Routes) > 0 || cfg.Credentials != (Credentials{}) {
		return nil, errors.New("with a configuration file, the cluster, authentication and TLS are set in that file")
	}
	o, err := server.ProcessConfigFile(cfg.File)
	if err != nil {
		return nil, fmt.Errorf("%s: %s", cfg.File, quotation.ReplaceAllStringFunc(strings.TrimSpace(sprintRedacted("%v", err)), func(quoted string) string {
			if variable.MatchString(quoted) {
				return quoted
			}
			return "'…'"
		}))
	}
	return o, nil
}

func splitListen(listen string) (host string, port int, err error) {
	host, port, err = httpserver.SplitAddress(listen)
	return host, cmp.Or(port, server.RANDOM_PORT), err
}
