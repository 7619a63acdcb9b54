package hla

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"
)

// DefaultAddress is the Federate Protocol's usual port, on loopback. With TLS the usual port is 15165.
const DefaultAddress = "127.0.0.1:15164"

// The defaults of a [Config].
const (
	DefaultResumeTimeout  = 30 * time.Second
	DefaultSilenceTimeout = 150 * time.Second // clients send a heartbeat after 60 s
	DefaultStallTimeout   = 60 * time.Second
	DefaultMaxSessions    = 1024
	DefaultQueueBytes     = 8 << 20
)

var (
	// ErrConfig is wrapped by the error for a [Config] that makes no sense.
	ErrConfig = errors.New("bad RTI configuration")
	// ErrExposed means that the RTI would listen beyond loopback without authentication.
	ErrExposed = errors.New("the RTI would be open to anyone")
)

// Config describes an RTI. The zero value listens on [DefaultAddress].
type Config struct {
	// Listen is host:port. No host means 127.0.0.1, and port 0 a free one.
	Listen string
	// Password, if set, must be given by every federate: as HLAplainTextPassword, or
	// on the 2010 API as a line password=... in its local settings.
	Password string
	// TLS, if set, is spoken in place of plain TCP.
	TLS *tls.Config
	// Insecure allows listening beyond loopback with neither a password nor verified client certificates.
	Insecure bool

	// ResumeTimeout is how long a federate whose socket broke has to come back, before it is resigned.
	ResumeTimeout time.Duration
	// SilenceTimeout is how long a socket may say nothing before it counts as broken.
	SilenceTimeout time.Duration
	// StallTimeout is how long a federate with a full queue may hold senders up
	// without taking anything from it, before it is resigned.
	StallTimeout time.Duration
	// MaxSessions is the most federates that can be connected, or be waited for.
	MaxSessions int
	// QueueBytes is the size of a federate's queue at which its senders are slowed.
	// Eight times as much may wait for its logical time.
	QueueBytes int

	// Logger is told of lost federates, broken sessions and doubtful FOMs. Nil is silent.
	Logger *slog.Logger
}

const (
	maxFrame      = 16 << 20
	maxFirstFrame = 64 << 10 // until the federate has connected
	maxExecutions = 256
	holdFactor    = 8
)

func (c *Config) complete() error {
	if c.ResumeTimeout < 0 || c.SilenceTimeout < 0 || c.StallTimeout < 0 || c.MaxSessions < 0 || c.QueueBytes < 0 || c.QueueBytes > 1<<26 {
		return fmt.Errorf("%w: no time-out or limit can be negative, and a queue has at most 64 MiB", ErrConfig)
	}
	if c.TLS != nil && len(c.TLS.Certificates) == 0 && c.TLS.GetCertificate == nil && c.TLS.GetConfigForClient == nil {
		return fmt.Errorf("%w: TLS needs a certificate", ErrConfig)
	}
	c.Listen = cmp.Or(c.Listen, DefaultAddress)
	c.ResumeTimeout = cmp.Or(c.ResumeTimeout, DefaultResumeTimeout)
	c.SilenceTimeout = cmp.Or(c.SilenceTimeout, DefaultSilenceTimeout)
	c.StallTimeout = cmp.Or(c.StallTimeout, DefaultStallTimeout)
	c.MaxSessions = cmp.Or(c.MaxSessions, DefaultMaxSessions)
	c.QueueBytes = cmp.Or(c.QueueBytes, DefaultQueueBytes)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return nil
}

func (c *Config) checkExposure(host string) error {
	address, err := netip.ParseAddr(host)
	loopback := host == "localhost" || err == nil && address.IsLoopback()
	if loopback || c.Insecure || c.Password != "" || c.TLS != nil && c.TLS.ClientAuth == tls.RequireAndVerifyClientCert {
		return nil
	}
	return fmt.Errorf("%w: it would listen on %s with no authentication", ErrExposed, host)
}
