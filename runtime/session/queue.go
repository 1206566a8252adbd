package session

import (
	"sync"

	"github.com/mpstgen/mpstgen/runtime/internal/fifo"
)

// A queue carries messages one way between two endpoints of one process. It does
// what a rendezvous cannot: it lets the sender run ahead by a window, and it lets
// the receiver wait on several links at once, or wait without taking a message.
//
// It works like a Go channel. A sender that finds the receiver waiting hands the
// message over. Otherwise it leaves it in the buffer, or parks with it if the
// buffer is full.
type queue struct {
	inbox      *inbox // its lock guards the fields after window
	senderRole int
	senderName string
	window     int

	buffer  fifo.Queue[buffered]
	spare   map[int][]cell // by message; emptied cells, kept for reuse
	sender  *endpoint      // parked, with its message in its own cell; or nil
	awaited uint64         // the last of the inbox's waits to include this queue
	reason  error          // why no more will be sent, or nil
}

type buffered struct {
	message int
	payload cell
}

// An inbox is where a receiver waits. The queues that one state receives from
// share an inbox, so that one lock decides which sender wakes the receiver.
type inbox struct {
	mu       sync.Mutex
	receiver *endpoint // parked, or nil
	takes    bool      // it wants the message, and not just to know of it
	wait     uint64    // counts the waits
}

// A queueLink is one endpoint's view of the two queues it shares with a peer.
type queueLink struct{ out, in *queue }

// claimReceiver returns the endpoint that is parked for q, or nil. The caller
// must wake it.
func (q *queue) claimReceiver() *endpoint {
	receiver := q.inbox.receiver
	if receiver == nil || q.awaited != q.inbox.wait {
		return nil
	}
	q.inbox.receiver = nil
	return receiver
}

func (l *queueLink) arrive(e *endpoint, message int) (mustPark bool) {
	if message == receiving {
		q, _ := l.enter(e, true)
		return q == nil
	}
	return l.out.put(e, message)
}

func (l *queueLink) send(e *endpoint, message int) error {
	if l.out.put(e, message) {
		if err := e.park(l); err != nil {
			return err
		}
	}
	if e.pending == noMessage {
		return l.out.reason
	}
	return nil
}

// put hands e's message over or buffers it, or else reports that e must park with
// it. If q is closed, it sets e.pending to noMessage.
func (q *queue) put(e *endpoint, message int) (mustPark bool) {
	q.inbox.mu.Lock()
	if q.reason != nil {
		q.inbox.mu.Unlock()
		e.pending = noMessage
		return false
	}
	e.pending = message
	receiver := q.claimReceiver()
	if receiver != nil && q.inbox.takes {
		q.inbox.mu.Unlock()
		q.deliver(receiver, message, e.cells[message])
		q.observe(receiver)
		receiver.unpark()
		return false
	}
	full := q.buffer.Len() >= q.window
	if full {
		q.sender = e
	} else {
		q.push(e)
	}
	q.inbox.mu.Unlock()
	if receiver != nil {
		receiver.unparkWithoutMessage()
	}
	return full
}

// push moves the sender's pending message to the buffer.
func (q *queue) push(sender *endpoint) {
	message := sender.pending
	var payload cell
	if spare := q.spare[message]; len(spare) > 0 {
		payload, q.spare[message] = spare[len(spare)-1], spare[:len(spare)-1]
	} else {
		payload = sender.session.protocol.Messages[message].newCell()
	}
	sender.cells[message].moveTo(payload)
	q.buffer.Push(buffered{message, payload})
}

// deliver makes a message the receiver's pending one.
func (q *queue) deliver(receiver *endpoint, message int, payload cell) {
	payload.moveTo(receiver.cell(message))
	receiver.pending, receiver.sender = message, q.senderRole
}

// observe reports the message that was just delivered. It must hold no lock.
func (q *queue) observe(receiver *endpoint) {
	if s := receiver.session; s.observers != nil {
		s.observe(q.senderName, receiver.name, receiver.pending, receiver.cells[receiver.pending])
	}
}

// poll reports whether q has a message, or else why none will come. It also
// makes q a part of the inbox's current wait.
func (q *queue) poll() (ready bool, err error) {
	q.awaited = q.inbox.wait
	if q.buffer.Len() > 0 || q.sender != nil {
		return true, nil
	}
	return false, q.reason
}

// takeAndUnlock delivers q's oldest message, and lets a parked sender go on. It
// releases the inbox's lock, which the observers must not run under.
func (q *queue) takeAndUnlock(e *endpoint) {
	sender := q.sender
	q.sender = nil
	if q.buffer.Len() == 0 {
		q.deliver(e, sender.pending, sender.cells[sender.pending])
	} else {
		oldest := q.buffer.Pop()
		q.deliver(e, oldest.message, oldest.payload)
		q.spare[oldest.message] = append(q.spare[oldest.message], oldest.payload)
		if sender != nil {
			q.push(sender)
		}
	}
	q.inbox.mu.Unlock()
	q.observe(e)
	if sender != nil {
		sender.unpark()
	}
}

func (l *queueLink) recv(e *endpoint) (int, error) {
	if _, err := l.await(e, true); err != nil {
		return 0, err
	}
	return e.pending, nil
}

// firstQueue returns the link to the first sender of e's state if that is a
// queue. The state's other senders then share its inbox.
func (e *endpoint) firstQueue() *queueLink {
	l, _ := e.links[e.state.peerOf(&e.state.Branches[0])][0].(*queueLink)
	return l
}

// await is awaitSender for queues. If take is set, it also receives the message.
// In a state with several senders, l is the link to any of them.
func (l *queueLink) await(e *endpoint, take bool) (role int, err error) {
	for {
		if q, err := l.enter(e, take); q != nil {
			return q.senderRole, err
		}
		if err := e.park(l); err != nil {
			return -1, err
		}
		if e.pending != noMessage {
			return e.sender, nil
		}
	}
}

// enter returns a queue that await has to report, having taken its message if
// there is one and take is set. If there is no such queue, it leaves e in the
// inbox, and e must park.
func (l *queueLink) enter(e *endpoint, take bool) (q *queue, err error) {
	in := l.in.inbox
	in.mu.Lock()
	in.wait++
	if e.state.Peer != SeveralPeers {
		if ready, reason := l.in.poll(); ready || reason != nil {
			q, err = l.in, reason
		}
	} else if role, reason := e.findSender(pollQueue); role >= 0 {
		q, err = e.links[role][0].(*queueLink).in, reason
	}
	if q != nil && err == nil && take {
		q.takeAndUnlock(e)
		return q, nil
	}
	if q == nil {
		in.receiver, in.takes = e, take
	}
	in.mu.Unlock()
	return q, err
}

func pollQueue(l link) (ready bool, err error) { return l.(*queueLink).in.poll() }

func (l *queueLink) withdraw(e *endpoint) bool {
	in, parked := l.in.inbox, &l.in.inbox.receiver
	if e.state.Send {
		in, parked = l.out.inbox, &l.out.sender
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if *parked != e {
		return false
	}
	*parked = nil
	return true
}

func (l *queueLink) close(reason error) {
	l.out.close(reason, false)
	l.in.close(reason, true)
}

// close ends q, and wakes whoever waits on it. If it is the receiver that is
// gone, the buffer is dropped. Otherwise the receiver may still empty it.
func (q *queue) close(reason error, receiverGone bool) {
	q.inbox.mu.Lock()
	defer q.inbox.mu.Unlock()
	if receiverGone {
		q.buffer = fifo.Queue[buffered]{}
	}
	if q.reason == nil {
		q.reason = reason
	}
	if receiver := q.claimReceiver(); receiver != nil {
		receiver.unparkWithoutMessage()
	}
	if q.sender != nil {
		q.sender.unparkWithoutMessage()
		q.sender = nil
	}
}
