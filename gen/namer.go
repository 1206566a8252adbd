package gen

import (
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
)

// A stateName is one Go name of a state. A state has one for each of its places in
// the source, so merging or splitting states renames nothing.
type stateName struct {
	id  string
	doc string
	// hasCases says that the name has case structs and a Match function of its own,
	// if the state is one that has cases.
	hasCases bool
	// order holds the indexes of the state's transitions, in source order.
	order []int
}

// A namer gives the places of one role their Go names, and fills in role.names.
type namer struct {
	api   *api
	role  *role
	space *namespace

	places []*machine.Place // those that have no name yet
	given  scope            // the names of the places that are known by a path
}

func newNamer(a *api, r *role, space *namespace) *namer {
	// Only the first of several recs that are the same in Go names a state.
	taken := scope{goapi.StartWord: true, goapi.EndWord: true}
	usable := func(name string) bool {
		isFirst := !taken[a.word(name)]
		taken[a.word(name)] = true
		return isFirst
	}
	r.names = make([][]*stateName, len(r.States))
	return &namer{api: a, role: r, space: space, places: r.Places(r.source, usable), given: scope{}}
}

// nameFixedPlaces gives out the names that have no alternative: End, those that the
// user wrote, and Start. A clash with one of these is an error.
func (n *namer) nameFixedPlaces() {
	r := n.role
	blocks := map[*machine.Place]string{}
	for ; len(n.places) > 0 && n.places[0].Kind != machine.PathPlace; n.places = n.places[1:] {
		p := n.places[0]
		id := blocks[p]
		switch p.Kind {
		case machine.EndPlace:
			id = r.endName()
		case machine.NamedPlace:
			id = r.word + n.api.word(p.Name.Text)
			n.space.claim(origin{n.api, "state " + p.Name.Text + " of " + r.Name, p.Name.Pos}, append(n.derived(p, id), id)...)
		case machine.StartPlace:
			id = r.startName()
			n.space.claim(origin{n.api, "role " + r.Name, r.Pos}, n.derived(p, id)...)
		}
		n.add(p, id)
		// The ends of a block come later in the list, so that a name which the user
		// wrote inside the block is the one that declares the type.
		if p.Body != nil {
			blocks[p.Body], blocks[p.BodyEnd] = goapi.EachStart(id), goapi.EachEnd(id)
		}
	}
}

// namePaths names the remaining places after the paths that lead to them. These
// names give way to any that is taken.
func (n *namer) namePaths() {
	var short shortNames
	if n.api.short {
		short = n.findShortNames(n.places)
	}
	for _, p := range n.places {
		if p.Kind != machine.PathPlace {
			continue
		}
		id, isNew := "", true
		if n.api.short {
			id, isNew = n.shortName(p, short)
		}
		if !isNew {
			continue
		}
		if id == "" {
			id = n.pathName(p)
		}
		n.space.claim(origin{n.api, "the state of " + n.role.Name + " after this message", p.Name.Pos}, append(n.derived(p, id), id)...)
		n.given[id] = true
		n.add(p, id)
		if p.Body != nil {
			n.add(p.Body, goapi.EachStart(id))
			n.add(p.BodyEnd, goapi.EachEnd(id))
		}
	}
}

// pathName returns <Role><Anchor><Words>After<Last>. If that is too long or is
// taken, it returns <Role><Anchor>After<Last>_<digest>.
func (n *namer) pathName(p *machine.Place) string {
	anchor, words := n.role.word, n.pathWords(p)
	if p.Path.Anchor != "" {
		anchor += n.api.word(p.Path.Anchor)
	}
	if id := afterName(anchor, words); len(words) <= machine.LongestPath && n.isFree(p, id) {
		return id
	}
	// Eight letters make a clash unlikely among many thousands of states.
	letters := make([]byte, 8)
	for i := range letters {
		letters[i] = 'a' + p.Path.Digest[i]%26
	}
	return afterName(anchor, words[len(words)-1:]) + "_" + string(letters)
}

// pathWords returns a word for each step to p. A value message has its peer's.
func (n *namer) pathWords(p *machine.Place) []string {
	var words []string
	for _, t := range p.Path.Steps() {
		if t.IsValue() {
			words = append(words, n.api.word(t.Peer))
		} else {
			words = append(words, n.api.transition(t))
		}
	}
	return words
}

// afterName joins the words to the prefix, with After before the last.
func afterName(prefix string, words []string) string {
	last := len(words) - 1
	return prefix + strings.Join(words[:last], "") + "After" + words[last]
}

func (n *namer) isFree(p *machine.Place, id string) bool {
	return n.space.free(append(n.derived(p, id), id))
}

func (n *namer) add(p *machine.Place, id string) {
	name := &stateName{id: id, doc: p.Name.Doc, hasCases: !p.Redundant, order: p.Order}
	n.role.names[p.State] = append(n.role.names[p.State], name)
}

// derived returns the other package-level names that p needs if it is named id.
func (n *namer) derived(p *machine.Place, id string) []string {
	if p.Body != nil {
		return slices.Concat([]string{goapi.EachStart(id), goapi.EachEnd(id)}, n.derived(p.Body, goapi.EachStart(id)))
	}
	if p.Redundant || !n.role.hasCases(p.State) {
		return nil
	}
	names := []string{goapi.Match(id), goapi.OneOf(id)}
	if n.role.loops.OnCycle(p.State) {
		names = append(names, goapi.Loop(id))
	}
	for _, t := range n.role.States[p.State].Transitions {
		names = append(names, goapi.Case(id, n.api.caseWord(&t)))
	}
	return names
}
