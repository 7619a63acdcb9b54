package testnet

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"

	"github.com/warpbus/warpbus/bus"
)

// Certificates makes a new authority, and a certificate from it that serves both
// a client and a server on 127.0.0.1.
func Certificates(tb testing.TB) bus.Credentials {
	tb.Helper()
	from, until := time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	authority := &x509.Certificate{
		Subject: pkix.Name{CommonName: "authority"}, NotBefore: from, NotAfter: until,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	leaf := &x509.Certificate{
		Subject: pkix.Name{CommonName: "leaf"}, NotBefore: from, NotAfter: until, IPAddresses: []net.IP{{127, 0, 0, 1}},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	write := func(kind string, der []byte, err error) string {
		must(tb, err)
		return Write(tb, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	_, authorityKey, err := ed25519.GenerateKey(nil)
	must(tb, err)
	_, leafKey, err := ed25519.GenerateKey(nil)
	must(tb, err)
	sign := func(c *x509.Certificate, key ed25519.PrivateKey) string {
		der, err := x509.CreateCertificate(rand.Reader, c, authority, key.Public(), authorityKey)
		return write("CERTIFICATE", der, err)
	}
	key, err := x509.MarshalPKCS8PrivateKey(leafKey)
	return bus.Credentials{CA: sign(authority, authorityKey), Cert: sign(leaf, leafKey), Key: write("PRIVATE KEY", key, err)}
}
