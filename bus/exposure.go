package bus

import (
	"crypto/tls"
	"fmt"
	"net/netip"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
)

// checkExposure refuses a listener that strangers could reach and use. The
// options must have been through server.NewServer, which may add a user that
// needs no password.
func checkExposure(o *server.Options) error {
	users := len(o.Users)+len(o.Nkeys)+len(o.TrustedOperators)+len(o.TrustedKeys) > 0
	bare := slices.ContainsFunc(o.Users, func(u *server.User) bool { return u.Password == "" })
	login := (users || o.Password != "" || o.Authorization != "") && !bare && o.NoAuthUser == "" && o.DefaultSentinel == ""
	// Leaf nodes, WebSocket and MQTT may have a login of their own, or else use the clients'.
	guarded := func(config *tls.Config, noAuthUser, user, secret string) bool {
		return demandsCertificate(config) || (noAuthUser == "" && (secret != "" || (login && user == "")))
	}
	leaf, ws, mqtt := &o.LeafNode, &o.Websocket, &o.MQTT
	leafUser, leafSecret := leaf.Username, leaf.Password+leaf.Nkey
	for _, u := range leaf.Users {
		if leafUser, leafSecret = u.Username, u.Password; leafSecret == "" {
			break
		}
	}
	for _, l := range []struct {
		what, host    string
		open, guarded bool
	}{
		{"clients", o.Host, true, login || (demandsCertificate(o.TLSConfig) && !o.AllowNonTLS)},
		{"other nodes", o.Cluster.Host, o.Cluster.Port != 0, o.Cluster.Password != "" || demandsCertificate(o.Cluster.TLSConfig)},
		{"gateways", o.Gateway.Host, o.Gateway.Port != 0, o.Gateway.Password != "" || demandsCertificate(o.Gateway.TLSConfig)},
		{"leaf nodes", leaf.Host, leaf.Port != 0, guarded(leaf.TLSConfig, "", leafUser, leafSecret)},
		{"WebSocket clients", ws.Host, ws.Port != 0, guarded(ws.TLSConfig, ws.NoAuthUser, ws.Username, ws.Password+ws.Token)},
		{"MQTT clients", mqtt.Host, mqtt.Port != 0, guarded(mqtt.TLSConfig, mqtt.NoAuthUser, mqtt.Username, mqtt.Password+mqtt.Token)},
		{"monitoring", o.HTTPHost, o.HTTPPort != 0 || o.HTTPSPort != 0, false},
		{"profiling", o.Host, o.ProfPort != 0, false},
	} {
		if l.open && !l.guarded && !isLoopback(l.host) {
			return fmt.Errorf("%w: it would listen for %s on %s with no authentication", ErrExposed, l.what, l.host)
		}
	}
	return nil
}

// demandsCertificate does not count the system's authorities, which will give
// anyone a certificate.
func demandsCertificate(config *tls.Config) bool {
	return config != nil && config.ClientAuth == tls.RequireAndVerifyClientCert && config.ClientCAs != nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || (err == nil && address.IsLoopback())
}
