package gen

import (
	"fmt"
	gotoken "go/token"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/theory"
)

// maxStates bounds the states of one file. Each costs a type and its methods,
// and the Go compiler needs gigabytes for this many.
const maxStates = 250_000

// An api is the plan of the code for one protocol: every state and message with
// its Go name. The emitter only reads it.
type api struct {
	style
	locals   *theory.Context
	name     string // the protocol's part in Go names
	roles    []*role
	byName   map[string]*role
	fallible map[string]bool // the roles for which some state has "if lost"

	messages  []*theory.Message // one for each label and list of types
	messageOf map[string]int    // the index in messages, by Message.String
	scripted  []scriptField
	versions  []knownVersion // nil unless the protocol accepts other versions
}

// A role is a state machine with Go names for its states.
type role struct {
	*machine.Machine
	index  int
	word   string // the role's part in Go names
	runner string // the name of Run<Role>
	loops  *machine.Loops
	source *theory.Type
	// representative is the first role that behaves like this one, and may be
	// itself. It declares the Go types for both, so one function can play either.
	representative *role
	names          [][]*stateName // by state; the first declares the type
}

func (r *role) startName() string { return r.word + goapi.StartWord }
func (r *role) endName() string   { return r.word + goapi.EndWord }

// typeOf returns the name under which the Go type of a state is declared.
func (r *role) typeOf(state int) string { return r.representative.names[state][0].id }

// hasCases reports whether the role waits in the state without knowing that one
// certain message will come, so that the state has a struct for each outcome.
func (r *role) hasCases(state int) bool {
	s := &r.States[state]
	return s.Has(machine.Lost) || s.Has(machine.Receive) && len(s.Transitions) > 1
}

// withAllMembers reports whether the move in a state of r is made with every member
// of a family at once, so that a send takes a function and a receive gives slices.
func (a *api) withAllMembers(r *role, state int) bool {
	peer := a.byName[r.States[state].Transitions[0].Peer]
	return peer != nil && peer.Family && !r.InEach(state)
}

// mayGiveUp reports whether a state has the method Until.
func (a *api) mayGiveUp(s *machine.State) bool {
	return s.Has(machine.Lost) || slices.ContainsFunc(s.Transitions, func(t machine.Transition) bool {
		return t.Kind == machine.Send && a.fallible[t.Peer]
	})
}

// plan builds the machines of the request's protocols, and names their states so
// that nothing clashes with another generated name, or with a declared one.
func plan(req Request, declared map[string]declaration) ([]*api, *namespace, error) {
	if req.Prefix != "" && !gotoken.IsIdentifier("_"+req.Prefix) {
		return nil, nil, fmt.Errorf("the prefix %q cannot be part of a Go name", req.Prefix)
	}
	space := &namespace{declared: declared, generated: map[string]origin{}, reported: map[theory.Pos]bool{}}
	var apis []*api
	states, names := 0, 0
	for _, p := range req.Protocols {
		a := newAPI(p, req.Prefix)
		for _, r := range a.roles {
			if states += len(r.States); states > maxStates {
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
		var err error
		if a.versions, err = planVersions(p, req.Source); err != nil {
			return nil, nil, err
		}
		apis = append(apis, a)
	}
	return apis, space, space.faults.Err()
}

func tooLarge(r *role) error {
	return theory.Diagnostics{errorf(codeTooLarge, r.Pos, "role %s takes the API past the limit of %d states and aliases in one Go file", r.Name, maxStates)}
}

// newAPI builds the state machine of each role of p, and numbers the messages. Roles
// that behave alike get the first of them as their representative.
func newAPI(p Protocol, prefix string) *api {
	s := style{short: p.ShortNames}
	prefixed := func(name string) string {
		if prefix == "" {
			return s.exported(name)
		}
		return s.exported(prefix) + s.word(name)
	}
	a := &api{style: s, locals: p.Locals, name: prefixed(p.Locals.Name), byName: map[string]*role{}, fallible: p.Locals.Fallible(), messageOf: map[string]int{}}
	representatives := map[string]*role{}
	var machines []*machine.Machine
	for i, declared := range p.Locals.Roles {
		r := &role{Machine: machine.New(declared, p.Locals.Types[i]), index: i, word: prefixed(declared.Name), source: p.Sources[i]}
		r.loops, r.runner = machine.FindLoops(r.Machine), "Run"+r.word
		if r.word == a.name {
			r.runner += "Role" // Run<Protocol> has the plain name
		}
		key := a.behaviour(r)
		if representatives[key] == nil {
			representatives[key] = r
		}
		r.representative, a.byName[r.Name] = representatives[key], r
		a.roles, machines = append(a.roles, r), append(machines, r.Machine)
	}
	a.messages = machine.Messages(machines)
	for i, m := range a.messages {
		a.messageOf[m.String()] = i
	}
	return a
}

// behaviour returns a text that is the same for two roles exactly if they can share
// their Go types.
func (a *api) behaviour(r *role) string {
	var key strings.Builder
	for _, s := range r.States {
		for _, t := range s.Transitions {
			fmt.Fprintln(&key, t.Kind, t.Peer, t.Message, a.structFields(t.Message), t.Next, t.Body, t.BodyEnd)
		}
		key.WriteByte('\n')
	}
	return key.String()
}

// claimNames takes all the names of the API. Those that come from the user's words
// go first, because the ones that are made from paths have an alternative.
func (a *api) claimNames(space *namespace) {
	space.claim(origin{a, a.locals.Name, a.locals.Pos},
		"Run"+a.name, a.name+"Roles", "Rehearse"+a.name, a.name+"Script")
	namers, fields := make([]*namer, len(a.roles)), map[string]*role{}
	for i, r := range a.roles {
		o := origin{a, "role " + r.Name, r.Pos}
		space.claim(o, r.startName(), r.endName(), r.runner, "Serve"+r.word)
		if r.Family {
			space.claim(o, r.word+"Index", r.word+"Count")
		}
		// A field of <Protocol>Roles has no prefix to tell 1 from x1.
		field := a.exported(r.Name)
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
		n.nameFixedPlaces()
	}
	for _, n := range namers {
		n.namePaths()
	}
	a.listScriptFields()
}

// checkLabels refuses two transitions of one state that give the same Go word.
// Telling them apart would let a new label take over the name of an old one.
func (a *api) checkLabels(r *role, space *namespace) {
	for _, s := range r.States {
		seen := map[string]*theory.Message{}
		for _, t := range s.Transitions {
			word, m := a.caseWord(&t), t.Message
			switch other := seen[word]; {
			case other == nil:
			case t.IsMessage():
				space.refuse(origin{pos: m.Pos}, "rename one of the two; a --prefix would apply to both",
					"labels %s and %s (%s) are both %s in Go", m.Label, other.Label, relative(other.Pos, m.Pos), word)
			case t.Kind == machine.Lost:
				space.refuse(origin{pos: other.Pos}, "rename the label", "label %s and the branch \"if lost\" beside it are both %s in Go", other.Label, word)
			default:
				space.refuse(origin{pos: other.Pos}, "rename the label",
					"label %s is %s in Go, and so is the case in which no message comes for the optional role %s", other.Label, word, r.Name)
			}
			seen[word] = m
		}
	}
}

// members lists the methods and fields of the API, as Type.Name.
func (a *api) members() []string {
	var list []string
	for _, f := range a.scripted {
		list = append(list, a.name+"Script."+f.id)
	}
	for _, r := range a.roles {
		list = append(list, a.name+"Roles."+a.exported(r.Name))
		for s := range a.states(r) {
			list = append(list, s.members()...)
		}
	}
	slices.Sort(list)
	return slices.Compact(list)
}
