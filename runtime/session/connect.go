package session

import "sync/atomic"

// A wiring holds the endpoints of a session in one process, with the links between
// them. It may pass from one session to the next: see reuse.go.
type wiring struct {
	sizes     []int       // the number of members of each role
	endpoints []*endpoint // in the order of the roles
	reusable  bool

	running atomic.Int32  // the goroutines of roles
	done    chan struct{} // gets a value when no role is running any more

	// room spares the wiring of two roles some allocations.
	room struct {
		sizes      [2]int
		endpoints  [2]endpoint
		pointers   [2]*endpoint
		tables     [4][]link
		links      [2]link
		cells      [6]cell
		rendezvous [1]rendezvousPair
	}
}

// allocate returns n zero items: those in room if that has enough, or new ones.
func allocate[T any](room []T, n int) []T {
	if n <= len(room) {
		return room[:n]
	}
	return make([]T, n)
}

// connect gives s an endpoint for each member of each role, and links each pair
// that may talk. It allocates each kind of part for all endpoints at once.
func (s *session) connect(roles [][]Func) *wiring {
	p, layout := s.protocol, s.protocol.derived()
	w := &wiring{done: make(chan struct{}, 1)}
	s.sizes = allocate(w.room.sizes[:], len(roles))
	members, pairs := 0, 0
	for role := range roles {
		s.sizes[role] = len(roles[role])
		members += len(roles[role])
	}
	for _, pair := range layout.pairs {
		pairs += s.sizes[pair[0]] * s.sizes[pair[1]]
	}
	endpoints := allocate(w.room.endpoints[:], members)
	tables := allocate(w.room.tables[:], members*len(p.Roles))
	cells := allocate(w.room.cells[:], members*len(p.Messages))
	links := allocate(w.room.links[:], 2*pairs)
	rendezvous := allocate(w.room.rendezvous[:], pairs)
	s.endpoints = allocate(w.room.pointers[:], members)[:0]
	for role, size := range s.sizes {
		for member := range size {
			e := &endpoints[len(s.endpoints)]
			e.init(s, roleID{role, member})
			e.start = func() { w.playToEnd(e) }
			e.links, e.cells = carve(&tables, len(p.Roles)), carve(&cells, len(p.Messages))
			for _, peer := range layout.roles[role].peers {
				e.links[peer] = carve(&links, s.sizes[peer])
			}
			s.endpoints = append(s.endpoints, e)
		}
	}
	shared := map[*endpoint]*inbox{}
	for _, pair := range layout.pairs {
		queues, others := s.window > 0 || layout.watched[pair], s.membersOf(pair[1])
		for _, a := range s.membersOf(pair[0]) {
			for _, b := range others {
				ab, ba := &a.links[pair[1]][b.id.member], &b.links[pair[0]][a.id.member]
				if queues {
					forth, back := s.newQueue(a, b, shared), s.newQueue(b, a, shared)
					*ab, *ba = &queueLink{forth, back}, &queueLink{back, forth}
				} else {
					*ab, *ba = carve(&rendezvous, 1)[0].init()
				}
			}
		}
	}
	w.sizes, w.endpoints = s.sizes, s.endpoints
	return w
}

// carve cuts the first n items off a slice, and returns them.
func carve[T any](from *[]T, n int) []T {
	part := (*from)[:n:n]
	*from = (*from)[n:]
	return part
}

// newQueue returns the queue for the messages from one endpoint to another.
// shared holds the inbox of each endpoint that has a state with several senders.
func (s *session) newQueue(from, to *endpoint, shared map[*endpoint]*inbox) *queue {
	p := s.protocol
	q := &queue{senderRole: from.id.role, senderName: from.name}
	if s.window > 0 && !p.fallible(from.id.role) {
		q.window, q.spare = s.window, map[int][]cell{}
	}
	// A family is never one of several senders. Its queues keep apart, because
	// the calls of Each wait on them at the same time.
	if !p.derived().roles[to.id.role].severalSenders || p.Roles[from.id.role].Family {
		q.inbox = new(inbox)
		return q
	}
	if shared[to] == nil {
		shared[to] = new(inbox)
	}
	q.inbox = shared[to]
	return q
}
