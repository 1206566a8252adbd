package session

import (
	"sync"
	"time"
)

// credit bounds what a receiver holds, whatever the sender's window: no message
// may be sent while this many bytes of messages are unacknowledged.
const credit = 4 << 20

// A remote is the link to a peer in another process. This file has the role's
// side of it; pump.go moves its bytes, and liveness.go watches and ends it.
type remote struct {
	node    *node
	peer    seat
	name    string
	conn    Conn
	dialled bool // by this end

	// taking holds message frames that have left the inbox. Only moves use it.
	taking, takingBuf []byte
	unprompted        int // messages sent since the last that asked for an answer

	mu      sync.Mutex // guards all below, and is never held during I/O
	changed sync.Cond

	// The handshake.
	welcomed   bool
	theirs     welcome
	start      *start
	turnedAway error // why to dial again

	// Input. Whoever has set reading may use frames without the lock.
	frames    *frameReader
	reading   bool
	wanted    bool // the role waits for input, and would rather read it itself
	inbox     []byte
	held      int // bytes of messages received, and not yet acknowledged
	owed      int // messages taken, and not yet acknowledged
	owedBytes int
	peerDone  bool
	stopped   bool  // no more frames will be read
	stoppedBy error // nil if that is because of the peer's ending

	// Output. If out is not empty, then writing is set or about to be.
	out, spare   []byte
	writing      bool
	muted        bool      // no more frames will be queued
	unacked      fifo[int] // the size of each message sent, and not yet acknowledged
	unackedBytes int

	tender    *time.Timer
	tending   bool // tender is set to fire
	heart     *time.Timer
	heard     bool // since the last beat
	silence   time.Duration
	hangingUp bool
}

func (l *remote) send(e *endpoint, message int) error {
	f, err := l.node.packer.pack(message)
	if err != nil {
		return e.fail(err)
	}
	s := e.session
	// What the role does next tells whether to wait for company, both for this
	// frame and for its acknowledgement.
	next := &e.states[e.state.Branches[e.state.branchOf(e.state.Peer, message)].Next]
	again := len(next.Branches) > 0 && next.Peer == e.state.Peer
	answered := again && !next.Send && len(e.links[next.Peer]) == 1

	l.mu.Lock()
	if size, limit := len(f.body()), int(min(l.theirs.MaxMessage, maxMessageLimit)); size > limit {
		l.mu.Unlock()
		label := s.protocol.Messages[message].label
		return e.fail(refusef("message %q has %d bytes, and the limit of %s is %d", label, size, l.name, limit))
	}
	ok := l.awaitAcks(s.window, credit)
	if ok {
		l.unacked.push(len(f))
		l.unackedBytes += len(f)
		if l.unprompted++; answered {
			l.unprompted = 0
		} else if l.unprompted > s.window/2 || l.unackedBytes >= credit/2 {
			l.unprompted, f[0] = 0, byte(promptFrame)
		}
		l.queue(f)
		if again && next.Send && l.unacked.len <= s.window {
			l.flushSoon()
		} else {
			l.flush()
		}
		ok = l.awaitAcks(s.window, l.unackedBytes+1)
	}
	l.mu.Unlock()
	if !ok {
		return s.interrupted()
	}
	if s.observers != nil {
		s.observe(e.name, l.name, message, e.cells[message])
	}
	e.cells[message].clear()
	return nil
}

// awaitAcks waits until at most so many messages, of fewer than so many bytes,
// are unacknowledged. Like await, it returns false if the session has failed.
func (l *remote) awaitAcks(messages, bytes int) bool {
	acked := func() bool { return l.unacked.len <= messages && l.unackedBytes < bytes }
	if acked() {
		return true
	}
	if !l.await(func() bool { return acked() || len(l.inbox)+len(l.taking) > 0 || l.peerDone }) {
		return false
	}
	if !acked() {
		l.stop(refusef("it went on without taking a message"))
		return false
	}
	return true
}

func (l *remote) recv(e *endpoint) (int, error) {
	s := e.session
	if len(l.taking) == 0 && !l.refill() {
		return 0, s.interrupted()
	}
	var f frame
	f, l.taking = cutFrame(l.taking)
	message, err := l.node.packer.unpack(f)
	if err != nil {
		return 0, s.fail(l.name, err)
	}
	if s.observers != nil {
		s.observe(l.name, e.name, message, e.cells[message])
	}
	prompt, size := f.kind() == promptFrame, len(f)
	if len(l.taking) == 0 {
		l.taking, l.takingBuf = nil, emptied(l.takingBuf)
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.owed++
	l.owedBytes += size
	if prompt {
		l.queue(nil)
		l.flush()
	} else {
		l.tendSoon()
	}
	return message, nil
}

// refill waits for messages, and moves them all from the inbox to taking.
func (l *remote) refill() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.await(func() bool { return len(l.inbox) > 0 || l.peerDone }) {
		return false
	}
	if len(l.inbox) == 0 {
		l.stop(refusef("it finished while a message from it was due"))
		return false
	}
	l.taking, l.takingBuf, l.inbox = l.inbox, l.inbox, l.takingBuf
	return true
}

// await reads until ready holds, and returns false if the link ends first.
// After the handshake, that means that the session has failed.
func (l *remote) await(ready func() bool) bool {
	l.wanted = true
	l.readUntil(func() bool { return ready() || l.hangingUp })
	l.wanted = false
	if !l.reading {
		l.tendSoon()
	}
	return ready()
}

// tell sends a frame that is no message.
func (l *remote) tell(f frame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queue(f)
	l.flush()
}
