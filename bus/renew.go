package bus

import (
	"crypto/tls"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// rereadAfter keeps a crowd of handshakes from each reading the files.
const rereadAfter = 100 * time.Millisecond

// renewTLS has handshakes use the certificates that are on disk at the time. While those
// cannot be read, as when half of a pair has been replaced, the last good ones serve.
func renewTLS(o *server.Options, read func() (*server.Options, error)) {
	var (
		mu     sync.Mutex
		latest = tlsConfigs(o)
		readAt time.Time
	)
	current := func(i int) *tls.Config {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(readAt) > rereadAfter {
			if fresh, err := read(); err == nil && len(tlsConfigs(fresh)) == len(latest) && tlsConfigs(fresh)[i] != nil {
				latest = tlsConfigs(fresh)
			}
			readAt = time.Now()
		}
		return latest[i]
	}
	for i, config := range tlsConfigs(o) {
		// The server staples OCSP answers, and checks peers by them, through hooks of its own.
		if config == nil || len(config.Certificates) == 0 || o.OCSPConfig != nil || o.OCSPCacheConfig != nil {
			continue
		}
		first := config.Clone()
		latest[i] = first
		config.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
			renewed := config.Clone()
			if fresh := current(i); fresh != nil {
				renewed.Certificates, renewed.ClientCAs = fresh.Certificates, fresh.ClientCAs
			}
			return renewed, nil
		}
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			if fresh := current(i); fresh != nil && len(fresh.Certificates) > 0 {
				return &fresh.Certificates[0], nil
			}
			return &first.Certificates[0], nil
		}
	}
}

func tlsConfigs(o *server.Options) []*tls.Config {
	configs := []*tls.Config{o.TLSConfig, o.Cluster.TLSConfig, o.Gateway.TLSConfig, o.LeafNode.TLSConfig, o.Websocket.TLSConfig}
	for _, remote := range o.LeafNode.Remotes {
		configs = append(configs, remote.TLSConfig)
	}
	return configs
}
