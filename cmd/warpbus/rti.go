package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus/hla"
	"github.com/warpbus/warpbus/internal/text/terminal"
)

const (
	rtiPasswordVariable = "WARPBUS_RTI_PASSWORD"
	rtiTLSAddress       = "127.0.0.1:15165"
)

func newRTICommand() *cobra.Command {
	config := hla.Config{Logger: terminal.Logger(os.Stderr)}
	var cert, key, ca string
	cmd := &cobra.Command{
		Use:   "rti",
		Short: "Run an HLA RTI for C++ and Java federates",
		Long: `Run an RTI for IEEE 1516 until Ctrl-C. Federates on the 2010 or the 2025 API join it through
a client of the Federate Protocol. It prints its address once it is ready.`,
		Example: `  warpbus rti
  ` + rtiPasswordVariable + `=secret warpbus rti --listen 0.0.0.0:15165 --listen-cert rti.pem --listen-key rti.key`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if config.TLS, err = listenerTLS(cert, key, ca); err != nil {
				return err
			}
			if config.TLS != nil && !cmd.Flags().Changed("listen") {
				config.Listen = rtiTLSAddress
			}
			config.Password = cmp.Or(config.Password, os.Getenv(rtiPasswordVariable))
			rti, err := hla.Start(cmd.Context(), config)
			switch {
			case errors.Is(err, hla.ErrExposed):
				return usagef("%w\nSet %s, or give --listen-password or --listen-ca; on a network that you trust, give --insecure.", err, rtiPasswordVariable)
			case errors.Is(err, hla.ErrConfig):
				return usageError{err}
			case err != nil:
				return err
			}
			// An RTI whose output nobody reads is still of use.
			if err := printResult(cmd, rtiResult{rti.Address()}); err != nil && !errors.Is(err, errOutputClosed) {
				return errors.Join(err, rti.Close())
			}
			<-cmd.Context().Done()
			return rti.Close()
		},
	}
	// --password and --tls-* are, in every other command, for the connection to NATS.
	flags := cmd.Flags()
	flags.StringVar(&config.Listen, "listen", hla.DefaultAddress, "`host:port` to listen on; no host means 127.0.0.1, and port 0 a free port; with TLS the default port is 15165")
	flags.StringVar(&config.Password, "listen-password", "", "`password` that federates must give (default: $"+rtiPasswordVariable+")")
	flags.StringVar(&cert, "listen-cert", "", "speak TLS, with the certificate in this `file`")
	flags.StringVar(&key, "listen-key", "", "`file` with that certificate's key")
	flags.StringVar(&ca, "listen-ca", "", "demand certificates from the authorities in this `file`")
	flags.BoolVar(&config.Insecure, "insecure", false, "listen beyond loopback even without authentication")
	flags.DurationVar(&config.ResumeTimeout, "resume-timeout", hla.DefaultResumeTimeout, "how long a federate whose socket broke has to come back, before it is resigned")
	flags.DurationVar(&config.SilenceTimeout, "silence-timeout", hla.DefaultSilenceTimeout, "how long a socket may say nothing before it counts as broken")
	flags.DurationVar(&config.StallTimeout, "stall-timeout", hla.DefaultStallTimeout, "how long a federate with a full queue may take nothing from it, before it is resigned")
	flags.IntVar(&config.MaxSessions, "max-sessions", hla.DefaultMaxSessions, "the most federates that can be connected")
	flags.IntVar(&config.QueueBytes, "queue-bytes", hla.DefaultQueueBytes, "the size of a federate's queue at which its senders are slowed")
	return cmd
}

// listenerTLS returns nil if no file is named.
func listenerTLS(cert, key, ca string) (config *tls.Config, err error) {
	if cert+key+ca == "" {
		return nil, nil
	}
	if cert == "" || key == "" {
		return nil, usagef("TLS needs both --listen-cert and --listen-key")
	}
	pair, err := tls.LoadX509KeyPair(cert, key)
	if err != nil {
		return nil, usagef("--listen-cert and --listen-key: %w", err)
	}
	config = &tls.Config{Certificates: []tls.Certificate{pair}}
	if ca != "" {
		pem, err := os.ReadFile(ca)
		if err != nil {
			return nil, usagef("--listen-ca: %w", err)
		}
		config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
		if !config.ClientCAs.AppendCertsFromPEM(pem) {
			return nil, usagef("--listen-ca: %s holds no certificate", ca)
		}
	}
	return config, nil
}

type rtiResult struct {
	Address string `json:"address"`
}

func (r rtiResult) String() string { return "listening on " + r.Address }
