package session

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
)

// Info describes a session, as one of its roles sees it.
type Info struct {
	// ID tells the session from all others, and is the same for all its roles.
	// Events and errors carry it too.
	ID       string
	Protocol string
	// Role is the role that asks, as in "client" or "worker[2]".
	Role string
	// Served is true if another process has opened the session.
	Served bool
	// Metadata is a copy of what the opener gave with [WithMetadata].
	Metadata map[string]string
	// Peers has the roles that this one is connected to, by name. It is empty in
	// one process.
	Peers map[string]PeerInfo
}

// PeerInfo says who is at the other end of a connection.
type PeerInfo struct {
	// Addr is nil if the transport has no addresses.
	Addr net.Addr
	// TLS is nil unless the connection to the peer itself uses TLS.
	TLS *tls.ConnectionState
}

// InfoFrom describes the session of the role, or of the interceptor, that was
// given ctx. For any other context it returns the zero Info.
func InfoFrom(ctx context.Context) Info {
	s, e := roleOf(ctx)
	if s == nil {
		return Info{}
	}
	return s.info(e.name)
}

func (s *session) info(role string) Info {
	info := Info{ID: s.identifier(), Protocol: s.protocol.Name, Role: role, Served: s.served, Metadata: maps.Clone(s.metadata)}
	if s.network != nil {
		info.Peers = s.network.peers()
	}
	return info
}

// identifier returns the session's ID. In one process it is made on first use,
// since most sessions are never asked for it.
func (s *session) identifier() string {
	s.idOnce.Do(func() {
		if s.id == "" {
			s.id = rand.Text()
		}
	})
	return s.id
}

// WithMetadata gives a session that this process opens a key and a value, such as
// a credential or a request's id, which every role can read with [InfoFrom]. It
// may be given more than once, and the last value for a key counts. A served role
// ignores it.
//
// The limit is 16 KiB in all, where each pair counts 32 bytes more than its key
// and value. Past that, the session is refused with [ErrRefused]. Nothing in this
// module logs metadata.
func WithMetadata(key, value string) Option {
	return func(c *config) {
		if c.metadata == nil {
			c.metadata = map[string]string{}
		}
		c.metadata[key] = value
	}
}

// These keep the metadata within the size of a handshake.
const (
	maxMetadata  = 16 << 10
	pairOverhead = 32
)

func checkMetadata(metadata map[string]string) error {
	size := 0
	for key, value := range metadata {
		size += len(key) + len(value) + pairOverhead
	}
	if size > maxMetadata {
		return fmt.Errorf("%w: the metadata has %d bytes, and the limit is %d", ErrRefused, size, maxMetadata)
	}
	return nil
}
