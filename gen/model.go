package gen

import (
	"fmt"
	gotoken "go/token"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// maxStates bounds the states of one file. Each costs a type and its methods,
// and the Go compiler needs gigabytes for this many.
const maxStates = 250_000

// An api is the plan of the code for one protocol.
type api struct {
	locals *theory.Context
	word   string // the protocol's part in Go names
	roles  []*role
	byName map[string]*role

	messages  []*theory.Message // one for each label and list of types
	messageOf map[string]int    // by Message.String
	lines     []line
}

// A role is a minimal local type, with Go names for its states.
type role struct {
	theory.Role
	index  int
	word   string
	runner string        // the name of Run<Role>
	nodes  []theory.Node // breadth first
	end    int           // an end node; added if the type has none
	loops  *loops
	source *theory.Type
	// twin is the first role that behaves like this one, and may be itself.
	// The two share their Go types.
	twin  *role
	names [][]*stateName // by node; the first declares the type
}

// typeOf returns the name under which the Go type of a state is declared.
func (r *role) typeOf(node int) string { return r.twin.names[node][0].id }

func (r *role) sends(node int) bool { return r.nodes[node].From == r.Name }

func (r *role) peer(node int) string {
	if r.sends(node) {
		return r.nodes[node].To
	}
	return r.nodes[node].From
}

// branching reports whether the peer chooses among several labels at node.
func (r *role) branching(node int) bool { return !r.sends(node) && len(r.nodes[node].Branches) > 1 }

func (a *api) isFamily(name string) bool { return a.byName[name] != nil && a.byName[name].Family }

// model plans the protocols' code, and names it so that nothing clashes.
func model(protocols []Protocol, prefix string, declared map[string]declaration) ([]*api, *namespace, error) {
	if prefix != "" && !gotoken.IsIdentifier("_"+prefix) {
		return nil, nil, fmt.Errorf("the prefix %q cannot be part of a Go name", prefix)
	}
	space := &namespace{declared: declared, generated: map[string]origin{}, reported: map[theory.Pos]bool{}}
	var apis []*api
	states, names := 0, 0
	for _, p := range protocols {
		a := newAPI(p, prefix)
		for _, r := range a.roles {
			if states += len(r.nodes); states > maxStates {
				return nil, nil, tooLarge(r)
			}
		}
		a.claimNames(space)
		// Each role has a name for each rec and where, so aliases can outnumber states.
		for _, r := range a.roles {
			if names += len(slices.Concat(r.names...)); names > maxStates {
				return nil, nil, tooLarge(r)
			}
		}
		apis = append(apis, a)
	}
	return apis, space, space.faults.Err()
}

func tooLarge(r *role) error {
	return theory.Diagnostics{theory.Errorf(r.Pos, "role %s takes the API past the limit of %d states and aliases in one Go file", r.Name, maxStates)}
}

func newAPI(p Protocol, prefix string) *api {
	word := func(name string) string {
		if prefix == "" {
			return exported(name)
		}
		return exported(prefix) + goWord(name)
	}
	a := &api{locals: p.Locals, word: word(p.Locals.Name), byName: map[string]*role{}, messageOf: map[string]int{}}
	twins := map[string]*role{}
	for i, tr := range p.Locals.Roles {
		r := &role{Role: tr, index: i, word: word(tr.Name), source: p.Sources[i]}
		if r.runner = "Run" + r.word; r.word == a.word {
			r.runner += "Role" // Run<Protocol> has the plain name
		}
		r.nodes = breadthFirst(theory.Minimize(p.Locals.Types[i]), func(a, b theory.Branch) int { return a.Pos.Compare(b.Pos) })
		if r.end = slices.IndexFunc(r.nodes, func(n theory.Node) bool { return n.IsEnd() }); r.end < 0 {
			r.end, r.nodes = len(r.nodes), append(r.nodes, theory.Node{})
		}
		r.loops = findLoops(r.nodes)
		key := r.behaviour()
		if twins[key] == nil {
			twins[key] = r
		}
		r.twin, a.byName[r.Name] = twins[key], r
		a.roles = append(a.roles, r)
	}
	a.listMessages()
	return a
}

// breadthFirst returns the reachable nodes of t, renumbered in the order that a
// search finds them, with their branches sorted.
func breadthFirst(t *theory.Type, compare func(a, b theory.Branch) int) []theory.Node {
	number := make([]int, len(t.Nodes)) // plus one
	number[0] = 1
	nodes := []theory.Node{t.Nodes[0]}
	for i := 0; i < len(nodes); i++ {
		branches := slices.SortedStableFunc(slices.Values(nodes[i].Branches), compare)
		for j, b := range branches {
			if number[b.Next] == 0 {
				nodes = append(nodes, t.Nodes[b.Next])
				number[b.Next] = len(nodes)
			}
			branches[j].Next = number[b.Next] - 1
		}
		nodes[i].Branches = branches
	}
	return nodes
}

// behaviour is the same for two roles that can share their Go types.
func (r *role) behaviour() string {
	var key strings.Builder
	for i, n := range r.nodes {
		if !n.IsEnd() {
			fmt.Fprint(&key, r.sends(i), " ", r.peer(i))
		}
		for _, b := range n.Branches {
			fmt.Fprint(&key, " ", b.Message, structFields(b.Message), b.Next)
		}
		key.WriteByte('\n')
	}
	return key.String()
}

// listMessages takes senders first, so that observers see their field names.
func (a *api) listMessages() {
	for _, sent := range []bool{true, false} {
		for _, r := range a.roles {
			for i, n := range r.nodes {
				for _, b := range n.Branches {
					if _, ok := a.messageOf[b.String()]; !ok && r.sends(i) == sent {
						a.messageOf[b.String()] = len(a.messages)
						a.messages = append(a.messages, b.Message)
					}
				}
			}
		}
	}
}

// claimNames takes the names that the user chose before those that are made up,
// which can give way.
func (a *api) claimNames(space *namespace) {
	space.claim(origin{a, a.locals.Name, a.locals.Pos},
		"Run"+a.word, a.word+"Roles", "Rehearse"+a.word, a.word+"Script")
	namers, fields := make([]*namer, len(a.roles)), map[string]*role{}
	for i, r := range a.roles {
		o := origin{a, "role " + r.Name, r.Pos}
		if space.claim(o, r.word+"Start", r.word+"End", r.runner, "Serve"+r.word); r.Family {
			space.claim(o, r.word+"Index", r.word+"Count")
		}
		// A field of <Protocol>Roles has no prefix to tell 1 from x1.
		field := exported(r.Name)
		if other := fields[field]; other != nil {
			space.refuse(o, "rename one of the two", "roles %s and %s (%d:%d) are both %s in Go", r.Name, other.Name, other.Pos.Line, other.Pos.Column, field)
		}
		fields[field] = r
		a.checkLabels(r, space)
		namers[i] = newNamer(a, r, space)
	}
	if space.faults != nil {
		return
	}
	for _, n := range namers {
		n.nameAnchors()
	}
	for _, n := range namers {
		n.namePaths()
	}
	a.listLines()
}

// checkLabels refuses two labels of one choice that give the same Go word.
// Telling them apart would let a new label take over the name of an old one.
func (a *api) checkLabels(r *role, space *namespace) {
	for _, n := range r.nodes {
		seen := map[string]*theory.Message{}
		for _, b := range n.Branches {
			word := labelWord(b.Message)
			if other := seen[word]; other != nil {
				space.refuse(origin{pos: b.Pos}, "rename one of the two; a --prefix would apply to both",
					"labels %s and %s (%d:%d) are both %s in Go", b.Label, other.Label, other.Pos.Line, other.Pos.Column, word)
			}
			seen[word] = b.Message
		}
	}
}

// members lists the methods and fields of the API, as Type.Name.
func (a *api) members() []string {
	var list []string
	for _, l := range a.lines {
		list = append(list, a.word+"Script."+l.id)
	}
	for _, r := range a.roles {
		list = append(list, a.word+"Roles."+exported(r.Name))
		for node, names := range r.names {
			for _, name := range names {
				for _, b := range r.nodes[node].Branches {
					list = append(list, name.id+"."+r.method(node, b))
					for _, field := range structFields(b.Message) {
						if r.branching(node) && name.full {
							list = append(list, name.id+labelWord(b.Message)+"."+field)
						}
					}
				}
			}
		}
	}
	slices.Sort(list)
	return slices.Compact(list)
}

// method returns the name of the method that takes a branch.
func (r *role) method(node int, b theory.Branch) string {
	switch {
	case r.sends(node):
		return "Send" + labelWord(b.Message)
	case r.branching(node):
		return "Recv"
	}
	return "Recv" + labelWord(b.Message)
}
