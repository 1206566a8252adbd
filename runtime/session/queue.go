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

func (l *queueLink) send(e *endpoint, message int) error {
	q := l.out
	q.inbox.mu.Lock()
	if q.reason != nil {
		q.inbox.mu.Unlock()
		return q.reason
	}
	receiver := q.claimReceiver()
	if receiver != nil && q.inbox.takes {
		q.inbox.mu.Unlock()
		q.deliver(receiver, message, e.cells[message])
		q.observe(receiver)
		receiver.unpark()
		return nil
	}
	full := q.buffer.Len() >= q.window
	if e.pending = message; full {
		q.sender = e
	} else {
		q.push(e)
	}
	q.inbox.mu.Unlock()
	if receiver != nil {
		receiver.unparkWithoutMessage()
	}
	if !full {
		return nil
	}
	if err := e.park(l); err != nil || e.pending != noMessage {
		return err
	}
	return q.reason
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
	_, err := l.await(e, true, func() (*queue, error) {
		if ready, err := l.in.poll(); ready || err != nil {
			return l.in, err
		}
		return nil, nil
	})
	if err != nil {
		return 0, err
	}
	return e.pending, nil
}

// firstQueue returns the link to the first sender of e's state if that is a
// queue. The state's other senders then share its inbox.
func (e *endpoint) firstQueue() *queueLink {
	l, _ := e.links[e.state.peerOf(e.state.Branches[0])][0].(*queueLink)
	return l
}

// awaitLocal is awaitSender for queues. If take is set, it also receives the message.
func (e *endpoint) awaitLocal(take bool) (role int, err error) {
	return e.firstQueue().await(e, take, func() (*queue, error) {
		role, err := e.findSender(func(l link) (bool, error) { return l.(*queueLink).in.poll() })
		if role < 0 {
			return nil, nil
		}
		return e.links[role][0].(*queueLink).in, err
	})
}

// await parks e in the link's inbox until find gives a queue that has a message
// or is closed, or until a sender hands a message over. It returns the sender's
// role. find runs under the inbox's lock, and polls the queues to wait on.
func (l *queueLink) await(e *endpoint, take bool, find func() (*queue, error)) (role int, err error) {
	in := l.in.inbox
	for {
		in.mu.Lock()
		in.wait++
		if q, err := find(); q != nil {
			if err == nil && take {
				q.takeAndUnlock(e)
			} else {
				in.mu.Unlock()
			}
			return q.senderRole, err
		}
		in.receiver, in.takes = e, take
		in.mu.Unlock()
		if err := e.park(l); err != nil {
			return -1, err
		}
		if e.pending != noMessage {
			return e.sender, nil
		}
	}
}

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
