// Package connection runs one connection between two roles of a session: its
// handshake, messages with their acknowledgements, heartbeats and ending.
//
// It knows nothing of protocols, roles or payloads. When a connection breaks, it
// tells a [Handler], and leaves it to that whether the session fails too.
package connection

import (
	"io"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/fifo"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A Stream carries the bytes of a connection. It is a session.Conn.
type Stream interface {
	io.ReadWriteCloser
	Release()
}

// A Handler is told what the peer does besides sending messages. Its methods are
// called with no lock held, and in the order of the frames. They may call any
// method of any Conn that does not wait. An error that they return breaks the
// connection. Nothing is reported before the welcome, or once End has begun.
type Handler interface {
	// PeerStarted reports the start that follows an invitation.
	PeerStarted()
	// PeerDone reports that the peer's role has finished.
	PeerDone() error
	// PeerNoticed passes on a notice.
	PeerNoticed(wire.Notice) error
	// PeerEnded reports the peer's last frame.
	PeerEnded(wire.Ending) error
	// Broken reports that the stream failed, or that the peer fell silent or broke
	// the rules. It may be called more than once, and beside the other methods.
	Broken(cause error)
}

// A Config holds this end's settings.
type Config struct {
	Handler Handler
	// Memo writes and reads the frames of the handshake.
	Memo *wire.Memo
	// Timeout is the silence after which the connection is broken.
	Timeout time.Duration
	// MaxMessage is the longest body of a message that the peer may send.
	MaxMessage int
	// Interruptible leaves all reading and writing to background goroutines. That
	// is slower, but lets a context or End cut a wait short at once.
	Interruptible bool
}

// A phase says which frames a connection accepts. An ending is always accepted.
type phase uint8

const (
	awaitingWelcome phase = iota // this end has dialled, and sent its hello
	awaitingStart                // this end has accepted an invitation
	open                         // messages may flow
	ending                       // End has begun, and other frames are dropped
)

// A Conn is one end of a connection, for one session.
//
// It is three state machines. The phase follows the handshake:
//
//	Dial:                   awaitingWelcome --welcome--> open
//	Accept, an invitation:  awaitingStart ---start-----> open
//	Accept, otherwise:                                   open
//	any phase --End--> ending
//
// The input follows the peer, in any phase:
//
//	peerRunning --done--> peerDone
//	either --ending--> ended
//	either --read error, silence, bad frame--> broken
//
// The output closes after this end's ending, or when a write fails. A failed write
// breaks nothing: the input tells whose fault it is, since the peer may have left
// because a third role failed, and said so first.
//
// A Conn has no goroutine of its own while its role is busy with it. The role reads
// and writes the stream itself, which saves two thread switches for each message.
// When the role has been away for idleDelay, a timer sends the acknowledgements
// that are due, and reads in the background until the role is back.
//
// Send, AwaitAcks, Peek, Take and Poll are the role's, and must not overlap. The
// other methods may be called at any time.
type Conn struct {
	config  Config
	stream  Stream
	history *capability.History // the stream's, or nil
	dialled bool                // by this end

	// mu guards all below. It is released for I/O and for calls of the Handler, so
	// the unexported methods, which need it held, may find that the state has moved on.
	mu      sync.Mutex
	changed sync.Cond // signalled when a wait may be over

	phase     phase
	handshake handshake
	in        input
	out       output
	heartbeat heartbeat
}

// newConn returns a connection whose timers are not yet running.
func newConn(stream Stream, frames wire.Reader, config Config, p phase) *Conn {
	c := &Conn{config: config, stream: stream, history: capability.HistoryOf(stream), phase: p, in: input{frames: frames}}
	c.changed.L = &c.mu
	c.out.unacked = fifo.On(c.out.unackedRoom[:])
	c.inherit()
	return c
}

// unlocked calls f with c.mu released.
func (c *Conn) unlocked(f func()) {
	c.mu.Unlock()
	defer c.mu.Lock()
	f()
}

// wake tells all who wait that the state has changed.
func (c *Conn) wake() {
	c.changed.Broadcast()
	if notify := c.in.notify; notify != nil {
		c.in.notify = nil
		notify()
	}
}
