package nats

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// maxChunk bounds the data of a packet, so that one stream cannot hold up the
// others on a NATS connection for long.
const maxChunk = 256 << 10

var (
	errLost        = errors.New("nats: a message was lost or repeated")
	errOwnShutdown = localError(nats.ErrConnectionClosed)
)

// localError marks an error of this process's connection to NATS, for which the
// peer is not to blame.
func localError(err error) error { return fmt.Errorf("%w: %w", capability.ErrLocal, err) }

// A conn is a stream of bytes over a pair of subjects.
//
// Every packet of data says where in the stream it belongs, so a loss is noticed.
// If the peer can resume, the lost bytes are sent again (resume.go). Otherwise the
// stream fails. A sender stays within the credit that its reader gives (credit.go).
//
// This file has the methods that a session calls. Packets from the peer are
// handled on the goroutine of the subscription (receive.go).
type conn struct {
	nc          *nats.Conn
	sub         *nats.Subscription
	inbox       string     // the subject that this end receives on
	peerInbox   string     // the one that it publishes to
	listener    *Listener  // nil at the end that dialled
	dialOutcome chan *conn // at the end that dialled, gets c once it has opened or failed

	// publishing is held from making a packet until it is published, so that packets
	// leave in the order of their counts. It is taken before mu.
	publishing sync.Mutex

	mu      sync.Mutex // guards the fields below, and is never held while publishing
	changed sync.Cond  // wakes Read, Write and Release
	opened  bool       // the dial has been accepted
	closing closeState
	err     error // why the stream has ended; Read returns it once unread is empty

	// Input. Counts are of bytes since the start of the stream.
	received uint64
	unread   bytes.Buffer
	credit   credit // given to the peer

	// Output.
	sent, allowed uint64
	unacked       bytes.Buffer // the last bytes sent, until a peer that can resume has them

	resumption

	permissionTimer *time.Timer // runs checkPermissions until data arrives
	idleTimer       *time.Timer // runs reclaimIdleCredit while credit is borrowed
}

// A closeState says how far this end has gone in closing a stream.
type closeState int

const (
	notClosing closeState = iota
	releasing             // the close packet is sent, and data is still sent again on request
	closed
)

// subscribe starts a conn that has its connection and its subjects. If it returns
// nil, the conn must be closed.
func (c *conn) subscribe(permissions permissionCheck) error {
	c.changed.L = &c.mu
	c.credit, c.allowed = credit{limit: minWindow, promised: minWindow}, minWindow
	var err error
	if c.sub, err = c.nc.Subscribe(c.inbox, c.receive); err != nil {
		return localError(err)
	}
	watchReconnects(c)
	c.mu.Lock()
	c.permissionTimer = time.AfterFunc(permissionDelay, func() { c.checkPermissions(permissions) })
	c.mu.Unlock()
	// Unless Close ends the subscription, the program has drained or closed its
	// connection. One that is draining can still tell the peer, for a moment.
	whenClosed(c.sub, func() { c.closeWith(errOwnShutdown) })
	return nil
}

// whenClosed calls f, perhaps twice, when the subscription has ended.
func whenClosed(sub *nats.Subscription, f func()) {
	sub.SetClosedHandler(func(string) { f() })
	if !sub.IsValid() {
		f()
	}
}

// fail ends the stream, unless it has ended already. It is called with mu held.
func (c *conn) fail(err error) {
	if c.err == nil {
		c.err = err
		c.reportDialOutcome()
	}
	c.changed.Broadcast()
}

// reportDialOutcome wakes the dial that waits for c, if any. It is called with mu held.
func (c *conn) reportDialOutcome() {
	if c.dialOutcome != nil {
		c.dialOutcome <- c // there is room for every attempt of the dial
		c.dialOutcome = nil
	}
}

// Read raises the peer's credit as it goes.
func (c *conn) Read(p []byte) (int, error) {
	c.mu.Lock()
	for c.unread.Len() == 0 && c.err == nil {
		c.changed.Wait()
	}
	if c.unread.Len() == 0 {
		defer c.mu.Unlock()
		return 0, c.readError()
	}
	n, _ := c.unread.Read(p)
	raised := c.err == nil && c.extendCredit()
	c.mu.Unlock()
	if raised {
		c.publishStatus(creditPacket)
	}
	return n, nil
}

// readError returns why the stream has ended. If a replica accepted the dial and
// then sent nothing, it was probably shutting down, and another should be dialled.
func (c *conn) readError() error {
	unanswered := c.listener == nil && c.received == 0
	if unanswered && !errors.Is(c.err, capability.ErrLocal) && !errors.Is(c.err, session.ErrRefused) {
		return fmt.Errorf("%w: nats: a replica took the stream, and left it unanswered: %v", session.ErrUnavailable, c.err)
	}
	return c.err
}

// Write cuts p into packets, and waits for credit as it needs to.
func (c *conn) Write(p []byte) (int, error) {
	for n := 0; n < len(p); {
		if err := c.awaitCredit(); err != nil {
			return n, err
		}
		n += c.writeChunk(p[n:])
	}
	return len(p), nil
}

// awaitCredit waits until at least one byte may be sent, or the stream has ended.
func (c *conn) awaitCredit() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.sent >= c.allowed && c.peerResumes {
		defer c.syncWhileStalled()()
	}
	for c.sent >= c.allowed && c.writable() {
		c.changed.Wait()
	}
	if !c.writable() {
		return c.err
	}
	return nil
}

// writable holds after a loss too, so that the peer can be told of it.
func (c *conn) writable() bool { return c.err == nil || c.err == errLost && c.closing == notClosing }

// writeChunk sends as much of p as the credit and one packet allow. That may be
// nothing, if the peer has just lowered the credit.
func (c *conn) writeChunk(p []byte) int {
	p = p[:min(len(p), c.chunkSize())]
	c.publishing.Lock()
	defer c.publishing.Unlock()
	c.mu.Lock()
	offset := c.sent
	p = p[:min(uint64(len(p)), max(c.allowed, offset)-offset)]
	c.sent += uint64(len(p))
	if c.peerResumes {
		c.unacked.Write(p)
	}
	c.mu.Unlock()
	if len(p) > 0 {
		c.publishData(offset, p)
	}
	return len(p)
}

// chunkSize asks for the server's limit each time, as a reconnect may change it.
func (c *conn) chunkSize() int { return max(1, min(maxChunk, int(c.nc.MaxPayload())-headerSize)) }

// packetBuffers is shared by all streams, so that an idle one holds no buffer.
var packetBuffers = sync.Pool{New: func() any { return new([]byte) }}

// publishData is called with publishing held.
func (c *conn) publishData(offset uint64, data []byte) {
	buf := packetBuffers.Get().(*[]byte)
	*buf = append(appendHeader((*buf)[:0], dataPacket, offset), data...)
	c.publish(*buf)
	packetBuffers.Put(buf)
}

// publishStatus sends a credit packet of some kind, with this end's status.
func (c *conn) publishStatus(kind packetKind) {
	c.publishing.Lock()
	defer c.publishing.Unlock()
	c.mu.Lock()
	packet := c.statusPacket(kind)
	c.mu.Unlock()
	c.publish(packet)
}

// publish sends a packet. Its reply subject makes the server report a peer that is
// not subscribed. A failure is a loss like any other if the stream can resume,
// unless the connection to NATS has ended for good.
func (c *conn) publish(packet []byte) {
	err := c.nc.PublishRequest(c.peerInbox, c.inbox, packet)
	if err == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.peerResumes && !isShutdown(err) {
		c.startSync()
	} else {
		c.fail(localError(err))
	}
}

// isShutdown reports whether an error of nats.go means that the program has closed
// or drained its connection.
func isShutdown(err error) bool {
	return errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrConnectionDraining)
}

// Close does not wait for the peer, so what NATS loses from now on stays lost.
func (c *conn) Close() error {
	c.closeWith(net.ErrClosed)
	return nil
}

func (c *conn) closeWith(cause error) {
	c.mu.Lock()
	previous := c.closing
	c.closing = closed
	c.fail(cause)
	c.credit.borrow(0)
	for _, timer := range [...]*time.Timer{c.permissionTimer, c.idleTimer, c.syncTimer} {
		if timer != nil {
			timer.Stop()
		}
	}
	c.mu.Unlock()
	if previous == notClosing {
		c.publishClose()
	}
	if previous != closed {
		c.sub.Unsubscribe() // fails only if the subscription is gone, or going
		unwatchReconnects(c)
	}
}

// publishClose has no error: if it fails, the peer finds out by its timeout.
func (c *conn) publishClose() {
	c.publishing.Lock()
	defer c.publishing.Unlock()
	c.mu.Lock()
	packet := appendHeader(nil, closePacket, c.sent)
	c.mu.Unlock()
	c.nc.Publish(c.peerInbox, packet)
}

// Release closes the stream once the peer has closed its end too, since until
// then the peer may need the last bytes sent again.
func (c *conn) Release() {
	c.awaitPeerClose()
	c.Close()
}

// Authorize leaves the decision to the permissions of the NATS server.
func (c *conn) Authorize(string) error { return nil }

// KeepListening implements [capability.KeepListening] for an accepted stream.
func (c *conn) KeepListening(onClose func()) (release func(), ok bool) {
	return c.listener.state.KeepListening(onClose)
}
