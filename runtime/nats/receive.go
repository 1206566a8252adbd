package nats

import (
	"errors"
	"io"

	"github.com/nats-io/nats.go"
)

// receive handles a message on the stream's subject. It never waits for Read, so
// that credit from the peer is not stuck behind the peer's data.
func (c *conn) receive(m *nats.Msg) {
	var p packet
	var err error
	noResponders := len(m.Data) == 0 && m.Header.Get("Status") == "503"
	if !noResponders {
		p, err = parsePacket(m.Data)
	}

	c.mu.Lock()
	switch {
	case c.err != nil:
		err = c.err
	case noResponders:
		err = c.handleNoResponders()
	case err == nil:
		err = c.handle(p)
	}
	if err != nil {
		c.fail(err)
	}
	c.changed.Broadcast()
	c.mu.Unlock()

	if err == nil && (p.kind == queryPacket || p.kind == resendPacket) {
		c.answer(p.kind == resendPacket)
	}
}

// The methods below are called with mu held. An error from one ends the stream.

// handleNoResponders handles the server's report that nobody was subscribed when
// one of this end's packets came. A peer that has died looks just like one that is
// reconnecting, so the session's timeout decides, if the peer can come back at all.
func (c *conn) handleNoResponders() error {
	// The packet was the one that accepts the dial, so the dialler's end never opened.
	dialAbandoned := c.listener != nil && c.received == 0 && !c.syncing
	switch {
	case c.peerClosed:
		return errLost
	case !c.peerReconnects && !c.reconnected || !c.peerResumes || dialAbandoned:
		return nats.ErrNoResponders
	}
	c.startSync()
	return nil
}

func (c *conn) handle(p packet) error {
	switch p.kind {
	case dataPacket:
		return c.handleData(p.count, p.data)
	case closePacket:
		if p.count == c.received {
			return io.EOF
		}
		c.peerClosed = true
		return c.handleGap()
	}
	c.opened = true
	c.reportDialOutcome()
	if p.hasStatus {
		return c.handleStatus(p)
	}
	c.allowed = max(c.allowed, p.count)
	return nil
}

// handleData keeps the part of the data that comes next in the stream.
func (c *conn) handleData(offset uint64, data []byte) error {
	switch {
	case offset > c.received:
		return c.handleGap()
	case offset < c.received && !c.peerResumes:
		return errLost
	}
	data = data[min(c.received-offset, uint64(len(data))):]
	if c.received+uint64(len(data)) > c.credit.promised {
		return errors.New("nats: the peer sent more than it had credit for")
	}
	c.received += uint64(len(data))
	c.credit.largest = max(c.credit.largest, len(data))
	c.unread.Write(data)
	return nil
}

// handleGap handles a packet that shows that earlier data has not arrived.
func (c *conn) handleGap() error {
	if !c.peerResumes {
		return errLost
	}
	if !c.syncing {
		c.startSync()
	}
	return nil
}
