package session

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

// A link has no goroutine of its own while its role is busy with it: the role
// reads and writes the connection itself, which saves two thread switches for
// each message. When the role has been away for tendDelay, a timer sends the
// acknowledgement that it owes, and reads in its place until it comes back.
//
// All methods here but tend are called with l.mu held, and may release it.

const tendDelay = time.Millisecond

func (l *remote) tendSoon() {
	if !l.tending && !l.hangingUp {
		l.tending = true
		l.tender.Reset(tendDelay)
	}
}

func (l *remote) tend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tending = false
	if l.owed > 0 {
		l.queue(nil)
		l.flushSoon()
	}
	for !l.reading && !l.wanted && !l.stopped {
		l.read()
	}
}

// readUntil reads, or waits for the goroutine that does, until done holds or
// the input has stopped.
func (l *remote) readUntil(done func() bool) {
	for !done() && !l.stopped {
		if l.reading {
			l.changed.Wait()
		} else {
			l.read()
		}
	}
}

// read waits for some bytes, and handles the frames that they complete.
func (l *remote) read() {
	l.reading = true
	l.mu.Unlock()
	err := l.frames.fill()
	l.mu.Lock()
	l.reading, l.heard = false, true
	switch {
	case err == nil:
		l.handleBuffered()
	case err == io.EOF:
		l.stop(fmt.Errorf("%w: its connection closed", ErrPeerLost))
	case !l.welcomed && (errors.Is(err, ErrUnavailable) || errors.Is(err, ErrRefused)):
		l.stop(err)
	default:
		l.stop(fmt.Errorf("%w: %v", ErrPeerLost, err))
	}
	l.changed.Broadcast()
}

func (l *remote) handleBuffered() {
	for !l.stopped {
		f, err := l.frames.next()
		if f != nil {
			err = l.handle(f)
		} else if err == nil {
			return
		}
		if err != nil {
			l.stop(err)
		}
	}
}

// stop ends the input, and fails the session on the peer's account.
func (l *remote) stop(cause error) {
	if l.stopped {
		return
	}
	l.stopped, l.stoppedBy = true, cause
	if !l.welcomed && errors.Is(cause, ErrUnavailable) {
		l.turnedAway = cause
	} else if !l.hangingUp {
		l.node.fail(l.name, cause)
	}
	l.changed.Broadcast()
}

func (l *remote) handle(f frame) error {
	switch kind := f.kind(); {
	case kind == endFrame:
		return l.handleEnding(f)
	case l.hangingUp:
		return nil
	case !l.welcomed:
		if kind == welcomeFrame {
			return l.handleWelcome(f)
		}
	case kind == promptFrame || kind == messageFrame:
		if l.held >= credit {
			return refusef("it sent more than %d bytes ahead", credit)
		}
		l.held += len(f)
		l.inbox = append(l.inbox, f...)
		return nil
	case kind == ackFrame:
		return l.handleAck(f.body())
	case kind == pingFrame:
		return nil
	case kind == startFrame && l.name == l.node.opener && l.start == nil:
		return l.handleStart(f)
	case kind == doneFrame && l.node.opens() && !l.peerDone:
		l.peerDone = true
		l.node.roleDone()
		return nil
	}
	return refusef("it sent a %c frame out of turn", f.kind())
}

func (l *remote) handleAck(body []byte) error {
	if len(body) != 4 || uint64(binary.BigEndian.Uint32(body)) > uint64(l.unacked.len) {
		return refusef("it acknowledged a message that was not sent")
	}
	for range binary.BigEndian.Uint32(body) {
		l.unackedBytes -= l.unacked.pop()
	}
	return nil
}

func (l *remote) handleWelcome(f frame) error {
	w, err := parseControl[welcome](f)
	if err != nil {
		return err
	}
	if !isToken(w.Replica) {
		return refusef("%.80q is no name of a replica", w.Replica)
	}
	if err := w.check(); err != nil {
		return err
	}
	l.agree(w)
	return nil
}

func (l *remote) handleStart(f frame) error {
	s, err := parseControl[start](f)
	if err != nil {
		return err
	}
	for _, replica := range s.Replicas {
		if !isToken(replica) {
			return refusef("%.80q is no name of a replica", replica)
		}
	}
	l.start = &s
	return nil
}

func (l *remote) handleEnding(f frame) error {
	end, err := parseControl[ending](f)
	switch {
	case err != nil:
		return err
	case end.Code == "":
		if !l.node.confirm() {
			return refusef("it ended the session before its time")
		}
	case !l.welcomed:
		return end.cause()
	default:
		if _, ok := l.node.seatNamed(end.Role); !ok {
			end.Role = l.name
		}
		l.node.fail(end.Role, end.cause())
	}
	l.stopped = true
	return nil
}

// queue adds the acknowledgement that is owed, and then f, to the output.
func (l *remote) queue(f frame) {
	if l.muted {
		return
	}
	if l.owed > 0 {
		l.out = appendAck(l.out, l.owed)
		l.held -= l.owedBytes
		l.owed, l.owedBytes = 0, 0
	}
	l.out = append(l.out, f...)
}

// flush writes the output, unless another goroutine is at it.
func (l *remote) flush() {
	if !l.writing {
		l.writing = true
		l.write()
	}
}

// flushSoon has another goroutine write the output. What is queued while it
// starts, or while it writes, then leaves in one piece.
func (l *remote) flushSoon() {
	if !l.writing {
		l.writing = true
		go func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.write()
		}()
	}
}

func (l *remote) write() {
	for len(l.out) > 0 {
		batch := l.out
		l.out, l.spare = l.spare, nil
		l.mu.Unlock()
		_, err := l.conn.Write(batch)
		l.mu.Lock()
		l.spare = emptied(batch)
		if err != nil {
			// The input tells whose fault it is: the peer may have left because
			// a third role failed, and said so first.
			l.muted, l.out = true, nil
		}
	}
	l.writing = false
	if l.hangingUp {
		l.changed.Broadcast()
	}
}
