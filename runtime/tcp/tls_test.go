package tcp_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/sessiontest"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// certificate returns one for loopback, which signs itself if there is no issuer.
func certificate(t *testing.T, name string, issuer *tls.Certificate) *tls.Certificate {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: name},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().Add(time.Hour),
		IsCA:        issuer == nil, BasicConstraintsValid: true,
	}
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: private}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, public, issuer.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	leaf, _ := x509.ParseCertificate(der)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private, Leaf: leaf}
}

// mutual returns a Config in which a peer plays the role that its certificate names.
func mutual(t *testing.T, authority *tls.Certificate, role string) tcp.Config {
	trusted := x509.NewCertPool()
	trusted.AddCert(authority.Leaf)
	own := *certificate(t, role, authority)
	config := tcp.Config{
		TLS: &tls.Config{
			Certificates: []tls.Certificate{own},
			RootCAs:      trusted,
			ClientCAs:    trusted,
			ClientAuth:   tls.RequireAndVerifyClientCert,
		},
		Authorize: func(peer tcp.Identity, role string) error {
			if name := peer.TLS.VerifiedChains[0][0].Subject.CommonName; name != role {
				return fmt.Errorf("its certificate is for %s", name)
			}
			return nil
		},
	}
	return config
}

func TestTransportWithMutualTLS(t *testing.T) {
	authority := certificate(t, "authority", nil)
	sessiontest.TestTransport(t, network(func(role string) tcp.Config { return mutual(t, authority, role) }))
}

func TestARoleSeesWhoItsPeerIs(t *testing.T) {
	authority := certificate(t, "authority", nil)
	l := tcp.NewListener(newSocket(t), mutual(t, authority, "server"))
	peerOf := func(ctx context.Context, role string) net.Addr {
		peer := session.InfoFrom(ctx).Peers[role]
		if name := peer.TLS.VerifiedChains[0][0].Subject.CommonName; name != role {
			t.Errorf("the certificate of %s is for %s", role, name)
		}
		return peer.Addr
	}
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	serving.Go(func() {
		echo.ServeServer(t.Context(), l, func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
			if addr := peerOf(ctx, "client").(*net.TCPAddr); !addr.IP.IsLoopback() || addr.String() == l.Addr().String() {
				t.Errorf("the server at %v sees its client at %v", l.Addr(), addr)
			}
			return echo.Server(ctx, s)
		})
	})
	client := transport(t, l.Addr().String(), mutual(t, authority, "client"))
	for range 3 { // the later sessions reuse the connection
		err := echo.RunClient(t.Context(), client, func(ctx context.Context, s echo.ClientStart) (echo.ClientEnd, error) {
			if addr := peerOf(ctx, "server"); addr.String() != l.Addr().String() {
				t.Errorf("the client sees the server at %v, want %v", addr, l.Addr())
			}
			return s.SendBye()
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestTLSRefusals(t *testing.T) {
	authority := certificate(t, "authority", nil)
	client, server := mutual(t, authority, "client"), mutual(t, authority, "server")
	anonymous := tcp.Config{TLS: &tls.Config{RootCAs: client.TLS.RootCAs}}
	for want, c := range map[string]struct{ client, server tcp.Config }{
		"may not play client: its certificate is for intern": {mutual(t, authority, "intern"), server},
		"may not play it: its certificate is for intern":     {client, mutual(t, authority, "intern")},
		"certificate signed by unknown authority":            {client, mutual(t, certificate(t, "other", nil), "server")},
		"certificate required":                               {anonymous, server},
		"the server's TLS handshake with 127.0.0.1":          {tcp.Config{}, server},
		"does not look like a TLS handshake":                 {client, tcp.Config{}},
	} {
		t.Run(want, func(t *testing.T) {
			s := newSocket(t)
			serveEcho(t, s, c.server, session.WithErrorHandler(func(error) {}))
			wantError(t, askOnce(t, transport(t, s.Addr().String(), c.client)), session.ErrRefused, want)
		})
	}
}

func TestTLSNeedsACertificateToListen(t *testing.T) {
	_, err := tcp.Listen("127.0.0.1:0", tcp.Config{TLS: new(tls.Config)})
	wantError(t, err, nil, "needs a certificate")
}
