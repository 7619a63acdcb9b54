package client

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
)

// maxKeyFile bounds a file of keys or certificates.
const maxKeyFile = 4 << 20

// Credentials say who a client is, and whom it trusts. Give at most one of Token,
// User, NKey and File; TLS goes with any of them. Printing, logging or marshalling
// Credentials leaves the secrets out.
type Credentials struct {
	// Token is a secret that all clients share.
	Token string `json:"-" yaml:"-"`
	// User logs in with Password.
	User     string
	Password string `json:"-" yaml:"-"`
	// NKey is the path of a user's NKey seed.
	NKey string
	// File is the path of a NATS credentials file: a user's JWT and seed.
	File string

	// CA is the path of the authorities, in PEM, that the other end's certificate
	// must come from. For a client, the default is the system's.
	CA string
	// Cert and Key are the paths of this end's certificate and its key, in PEM.
	// A client with CA or Cert refuses a server that has no TLS.
	Cert, Key string
}

// String says which kinds of credentials there are.
func (c Credentials) String() string {
	var kinds []string
	for _, kind := range [...]struct{ name, value string }{
		{"token", c.Token}, {"password", c.User + c.Password}, {"NKey", c.NKey}, {"file", c.File}, {"CA", c.CA}, {"certificate", c.Cert},
	} {
		if kind.value != "" {
			kinds = append(kinds, kind.name)
		}
	}
	return "credentials(" + strings.Join(kinds, ", ") + ")"
}

// GoString is String, for %#v.
func (c Credentials) GoString() string { return c.String() }

// LogValue is String, for package slog.
func (c Credentials) LogValue() slog.Value { return slog.StringValue(c.String()) }

// Validate refuses credentials that contradict each other, or whose files cannot be
// read or do not hold what they should.
func (c Credentials) Validate() error {
	_, err := c.options()
	return err
}

func (c Credentials) options() ([]nats.Option, error) {
	var options []nats.Option
	if c.Token != "" {
		options = append(options, nats.Token(c.Token))
	}
	if c.User != "" {
		options = append(options, nats.UserInfo(c.User, c.Password))
	} else if c.Password != "" {
		return nil, errors.New("there is a password but no user")
	}
	if c.NKey != "" {
		if err := checkSeed("NKey seed", c.NKey); err != nil {
			return nil, err
		}
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, fmt.Errorf("the NKey seed in %s: %w", c.NKey, err)
		}
		options = append(options, option)
	}
	if c.File != "" {
		if err := checkSeed("credentials", c.File); err != nil {
			return nil, err
		}
		options = append(options, nats.UserCredentials(c.File))
	}
	if len(options) > 1 {
		return nil, errors.New("give only one of a token, a user, an NKey and a credentials file")
	}
	config, err := TLSConfig(c)
	if config != nil {
		options = append(options, nats.Secure(config), c.rereadTLS)
	}
	return options, err
}

// rereadTLS has every handshake take the certificates as they are on disk then.
func (c Credentials) rereadTLS(o *nats.Options) error {
	if c.CA != "" {
		o.RootCAsCB = func() (*x509.CertPool, error) {
			config, err := TLSConfig(Credentials{CA: c.CA})
			if err != nil {
				return nil, err
			}
			return config.RootCAs, nil
		}
	}
	if c.Cert != "" {
		o.TLSCertCB = func() (tls.Certificate, error) {
			config, err := TLSConfig(Credentials{Cert: c.Cert, Key: c.Key})
			if err != nil {
				return tls.Certificate{}, err
			}
			return config.Certificates[0], nil
		}
	}
	return nil
}

// TLSConfig is a client's, or nil if the credentials say nothing of TLS.
func TLSConfig(c Credentials) (config *tls.Config, err error) {
	if (c.Cert == "") != (c.Key == "") {
		return nil, errors.New("a TLS certificate and its key go together")
	}
	if c.CA == "" && c.Cert == "" {
		return nil, nil
	}
	config = &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CA != "" {
		pem, err := readKeyFile("TLS authorities", c.CA)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no certificate in PEM", c.CA)
		}
	}
	if c.Cert != "" {
		cert, badCert := readKeyFile("TLS certificate", c.Cert)
		key, badKey := readKeyFile("TLS key", c.Key)
		if err := errors.Join(badCert, badKey); err != nil {
			return nil, err
		}
		pair, err := tls.X509KeyPair(cert, key)
		if err != nil {
			return nil, fmt.Errorf("%s and %s are not a certificate and its key: %w", c.Cert, c.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

func checkSeed(what, path string) error {
	content, err := readKeyFile(what, path)
	if err != nil {
		return err
	}
	defer clear(content)
	pair, err := nkeys.ParseDecoratedUserNKey(content)
	if err != nil {
		return fmt.Errorf("reading the %s: %s holds no user's seed", what, path)
	}
	pair.Wipe()
	return nil
}

func readKeyFile(what, path string) ([]byte, error) {
	// It is easy to give the key itself for its path, which an error would quote.
	if strings.Contains(path, "-----BEGIN") || (len(path) == seedLength && strings.HasPrefix(path, "S") && path == strings.ToUpper(path)) {
		return nil, fmt.Errorf("reading the %s: give the path of a file, not its content", what)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("reading the %s: %w", what, err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxKeyFile+1))
	if err == nil && len(content) > maxKeyFile {
		err = fmt.Errorf("%s is larger than %d MiB", path, maxKeyFile>>20)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the %s: %w", what, err)
	}
	return content, nil
}

// seedLength is that of an NKey seed as text.
const seedLength = 58
