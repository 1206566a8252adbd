package machine

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A Place is a point of the source at which the role is in a known state. An API
// names places and not states: a state has a name for each of its places, so an
// edit that merges two states, or splits one, takes no name away.
type Place struct {
	Kind  PlaceKind
	State int
	// Name is the rec or where name of a NamedPlace. Other places have only its
	// position: that of the role, or of the last transition of the path.
	Name theory.Name
	// Path leads to a PathPlace.
	Path Path
	// Order lists the indexes of the state's transitions as the source has them at
	// this place.
	Order []int
	// Redundant says that a NamedPlace stands at the same point of the source.
	Redundant bool
	// Body and BodyEnd are the two ends of the block, if the state has an Each.
	Body, BodyEnd *Place
}

// A PlaceKind says what identifies a place.
type PlaceKind uint8

// The kinds of places.
const (
	// EndPlace is the end of the role.
	EndPlace PlaceKind = iota
	// NamedPlace has a rec or where name.
	NamedPlace
	// StartPlace is the start of the role.
	StartPlace
	// BlockPlace is the Body or the BodyEnd of an earlier place.
	BlockPlace
	// PathPlace is known by the path to it.
	PathPlace
)

// Places returns the places of the role in source, which is its type as the user
// wrote it, global or local. Every state has at least one.
//
// The end comes first, then the named places and the start, then the ends of their
// blocks, and last the places known by a path, each followed by the ends of its
// block. Within a kind they are in source order.
//
// Places calls usable with each rec and where name, in source order, and treats a
// name that it refuses as if it were not there.
func (m *Machine) Places(source *theory.Type, usable func(name string) bool) []*Place {
	w := newWalk(m, source, usable)
	l := placeList{machine: m, first: make([]*position, len(m.States))}
	l.places = []*Place{{Kind: EndPlace, State: m.End}}
	l.first[m.End] = &position{state: m.End}

	var positions []*position // of l.places[1:]
	for node := range source.Nodes {
		if at := w.roots[node]; at != nil && !m.States[at.state].IsEnd() {
			for _, name := range w.anchors[node] {
				l.add(NamedPlace, at).Name = name
				positions = append(positions, at)
			}
		}
	}
	l.add(StartPlace, w.start).Redundant = w.start.namedElsewhere
	for i, at := range append(positions, w.start) {
		l.addBlock(l.places[1+i], at)
	}

	for _, at := range w.positions {
		// Where the role moves, the place is kept even if another branch from the same
		// position reaches a name: adding that branch must not take the place away.
		if (!at.namedElsewhere || at.order != nil) && !m.States[at.state].IsEnd() {
			l.addBlock(l.add(PathPlace, at), at)
		}
	}
	// A state that no point of the source stands for, as when a loop is unrolled,
	// is known by the first way to it. The states are numbered breadth first, so
	// each has a place by the time that this loop comes to it.
	for state, s := range m.States {
		for i, t := range s.Transitions {
			if l.first[t.Next] == nil {
				at, _ := l.first[state].then(&s.Transitions[i], false)
				l.addBlock(l.add(PathPlace, at), at)
			}
		}
	}
	return l.places
}

// A placeList collects the result of Places.
type placeList struct {
	machine *Machine
	places  []*Place
	first   []*position // by state, the position of its first place
}

func (l *placeList) add(kind PlaceKind, at *position) *Place {
	p := &Place{Kind: kind, State: at.state, Name: theory.Name{Pos: at.pos}, Path: at.path, Order: l.order(at)}
	if l.first[at.state] == nil {
		l.first[at.state] = at
	}
	l.places = append(l.places, p)
	return p
}

// addBlock adds the two ends of the block that begins at p, if one does.
func (l *placeList) addBlock(p *Place, at *position) {
	s := &l.machine.States[p.State]
	if !s.Has(Each) {
		return
	}
	each := &s.Transitions[0]
	body, _ := at.then(each, true)
	redundant := (body.namedElsewhere || p.Redundant) && l.first[body.state] != nil
	p.Body = l.add(BlockPlace, body)
	p.Body.Redundant = redundant
	p.BodyEnd = l.add(BlockPlace, &position{state: each.BodyEnd, pos: body.pos})
}

// order returns the indexes of the transitions of a position's state. The messages
// are in the order of the source at that position if it lists them all, and
// otherwise in the state's own order.
func (l *placeList) order(at *position) []int {
	transitions := l.machine.States[at.state].Transitions
	rank := map[int]int{}
	for i, transition := range slices.Backward(at.order) {
		if transitions[transition].IsMessage() {
			rank[transition] = i
		}
	}
	order, messages := make([]int, len(transitions)), 0
	for i := range transitions {
		if order[i] = i; transitions[i].IsMessage() {
			messages++
		}
	}
	if len(rank) == messages {
		slices.SortFunc(order[:messages], func(i, j int) int { return rank[i] - rank[j] })
	}
	return order
}
