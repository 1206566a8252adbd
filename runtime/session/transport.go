package session

import (
	"context"
	"io"
	"reflect"
)

// A Transport reaches the other roles of a session. It only moves bytes:
// frames, acknowledgements, heartbeats and retries are this package's work.
// Its methods may be called concurrently.
//
// Package sessiontest checks an implementation.
type Transport interface {
	// Dial opens a connection to a process that serves the peer. The context
	// bounds the call, and not the connection. If the peer may yet appear, the
	// error wraps [ErrUnavailable], and Dial is called again.
	Dial(ctx context.Context, peer Peer) (Conn, error)
	// Members returns the size that a family has when [WithMembers] does not
	// give one, or 0 if the transport does not know.
	Members(family string) int
	// Codec returns the encoding of payloads.
	Codec() Codec
}

// A Listener takes the connections that others dial. It is also a Transport,
// because the roles that were invited to a session dial each other.
type Listener interface {
	Transport
	// Accept waits for a connection. After Close, it returns an error that
	// wraps [net.ErrClosed]. Any error ends the serving.
	Accept(ctx context.Context) (Conn, error)
	// Replica tells this listener from the others that serve its role, in at
	// most 64 ASCII letters and digits. It is empty if Dial has no use for it.
	Replica() string
	// Close stops listening, and leaves the accepted connections open. It may
	// be called more than once.
	Close() error
}

// A Peer is a role to dial.
type Peer struct {
	Role string
	// Member is the index in a family, and 0 for any other role.
	Member int
	// Replica is the [Listener.Replica] of the one process that will do. If it
	// is empty, any process that serves the role will.
	Replica string
}

// A Conn is a stream of bytes between two roles of one session. It delivers
// them in order and once, or else Read fails.
//
// There is at most one Read and one Write at a time. Close may come at any
// time and more than once, and makes both return; what was written before it is
// still delivered. If the first Read on a dialled Conn fails with [ErrUnavailable],
// the peer is dialled again. If the first Read on either end fails with
// [ErrRefused], that is reported as a refusal.
type Conn interface {
	io.ReadWriteCloser
	// Authorize returns an error if the other end may not play the role.
	Authorize(role string) error
	// Release takes the place of Close when both ends have read all that was
	// written. The transport may close the connection, or use it for another
	// Dial and Accept.
	Release()
}

// A Codec encodes each field of a payload. Its methods may be called
// concurrently.
type Codec interface {
	// Name identifies the encoding. Peers whose names differ refuse each other.
	Name() string
	// Check returns an error if a value of type t could not arrive as it was sent.
	Check(t reflect.Type) error
	// Append appends the encoding of the value that pointer points to.
	Append(buf []byte, pointer any) ([]byte, error)
	// Decode fills the zero value that pointer points to. The data comes from
	// a peer, and must not be kept after the call.
	Decode(data []byte, pointer any) error
}
