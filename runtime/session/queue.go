package session

import "sync"

// A queue carries messages one way between two endpoints of one process, and
// lets the sender run ahead by the session's window.
type queue struct {
	from, to *endpoint

	mu           sync.Mutex
	waiting      fifo[queued]
	spare        map[int][]cell // by message; emptied cells, kept for reuse
	senderParked bool
	takerParked  bool
}

type queued struct {
	message int
	payload cell
}

// A windowed link is one endpoint's view of the two queues it shares with a peer.
type windowed struct{ out, in *queue }

func newWindowed(a, b *endpoint) (ab, ba link) {
	forth := &queue{from: a, to: b, spare: map[int][]cell{}}
	back := &queue{from: b, to: a, spare: map[int][]cell{}}
	return &windowed{forth, back}, &windowed{back, forth}
}

func (w *windowed) send(e *endpoint, message int) error {
	q := w.out
	q.mu.Lock()
	payload := q.spareCell(message)
	e.cells[message].moveTo(payload)
	q.waiting.push(queued{message, payload})
	wake, full := q.takerParked, q.waiting.len > e.session.window
	q.takerParked, q.senderParked = false, full
	q.mu.Unlock()
	if wake {
		q.to.unpark()
	}
	if full {
		return e.park()
	}
	return nil
}

func (q *queue) spareCell(message int) cell {
	spare := q.spare[message]
	if len(spare) == 0 {
		return q.from.session.protocol.Messages[message].newCell()
	}
	q.spare[message] = spare[:len(spare)-1]
	return spare[len(spare)-1]
}

func (w *windowed) recv(e *endpoint) (int, error) {
	q := w.in
	q.mu.Lock()
	if q.waiting.len == 0 {
		q.takerParked = true
		q.mu.Unlock()
		if err := e.park(); err != nil {
			return 0, err
		}
		q.mu.Lock()
	}
	m := q.waiting.pop()
	m.payload.moveTo(e.cell(m.message))
	q.spare[m.message] = append(q.spare[m.message], m.payload)
	wake := q.senderParked
	q.senderParked = false
	q.mu.Unlock()
	if s := e.session; s.observers != nil {
		s.observe(q.from.name, e.name, m.message, e.cells[m.message])
	}
	if wake {
		q.from.unpark()
	}
	return m.message, nil
}
