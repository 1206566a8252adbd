package gen

import (
	"fmt"
	"iter"
	"strings"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
)

// A state is one state of a role under one of its names.
type state struct {
	api   *api
	role  *role
	index int
	name  *stateName
}

// states yields each state of r under each of its names.
func (a *api) states(r *role) iter.Seq[state] {
	return func(yield func(state) bool) {
		for index, names := range r.names {
			for _, name := range names {
				if !yield(state{a, r, index, name}) {
					return
				}
			}
		}
	}
}

func (s state) model() *machine.State                { return &s.role.States[s.index] }
func (s state) transition(i int) *machine.Transition { return &s.model().Transitions[i] }
func (s state) goType() string                       { return s.role.typeOf(s.index) }
func (s state) isAlias() bool                        { return s.name.id != s.goType() }
func (s state) withAllMembers() bool                 { return s.api.withAllMembers(s.role, s.index) }

// declaration returns the state under the name that declares its Go type.
func (s state) declaration() state {
	s.role = s.role.representative
	s.name = s.role.names[s.index][0]
	return s
}

// hasOwnCases reports whether there are case structs and a Match function with the
// name of s.
func (s state) hasOwnCases() bool { return s.role.hasCases(s.index) && s.name.hasCases }

// caseName returns the name of the struct for a transition of a state with cases.
func (s state) caseName(i int) string { return goapi.Case(s.name.id, s.api.caseWord(s.transition(i))) }

// caseFields returns the fields of that struct, apart from Next.
func (s state) caseFields(i int) []string {
	if s.transition(i).Kind == machine.Lost {
		return []string{goapi.ErrField}
	}
	return s.api.structFields(s.transition(i).Message)
}

// method returns the name of the method that takes a transition.
func (s state) method(i int) string {
	switch t := s.transition(i); {
	case t.Kind == machine.Each:
		return goapi.EachMethod
	case t.Kind == machine.Send:
		return "Send" + s.api.transition(t)
	case s.role.hasCases(s.index):
		return "Recv"
	default:
		return "Recv" + s.api.transition(t)
	}
}

// members lists the methods of s and the fields of its cases, as Type.Name.
func (s state) members() []string {
	var list []string
	if s.api.mayGiveUp(s.model()) {
		list = append(list, s.name.id+"."+goapi.UntilMethod)
	}
	for i := range s.model().Transitions {
		list = append(list, s.name.id+"."+s.method(i))
		if s.hasOwnCases() {
			for _, field := range s.caseFields(i) {
				list = append(list, s.caseName(i)+"."+field)
			}
		}
	}
	return list
}

// mostLabels is how many messages, or peers, a doc comment lists.
const mostLabels = 8

// doc returns the sentences with which the doc comment of s begins.
func (s state) doc() string {
	id, r := s.name.id, s.role
	switch {
	case id == r.endName():
		return fmt.Sprintf("%s is the state in which %s has finished, and its function must return it. "+
			"Get it from the role's last move: the zero value is only for returning with an error.", id, r.Name)
	case id == r.startName():
		return fmt.Sprintf("%s is the state that the function of %s is given. Here %s.", id, r.Name, s.describe())
	case s.model().IsEnd():
		return fmt.Sprintf("%s is the state in which %s has finished an each block with one member. "+
			"The function that is passed to Each must return it.", id, r.Name)
	}
	return fmt.Sprintf("%s is the state in which %s.", id, s.describe())
}

// describe says what the role does in this state.
func (s state) describe() string {
	name, m := s.role.Name, s.model()
	switch {
	case m.IsEnd():
		return name + " has nothing to do"
	case m.Has(machine.Each):
		return fmt.Sprintf("%s deals with each member of %s separately", name, s.transition(0).Peer)
	case m.Has(machine.Lost) && len(m.Transitions) == 1:
		return fmt.Sprintf("%s waits until %s is lost", name, s.peers())
	}
	verb, preposition := "receives", "from"
	if m.Has(machine.Send) {
		verb, preposition = "sends", "to"
	}
	several := len(m.Peers()) > 1
	var messages []string
	for _, i := range s.name.order {
		if t := s.transition(i); t.IsMessage() && several {
			messages = append(messages, fmt.Sprintf("%s %s %s", what(t), preposition, t.Peer))
		} else if t.IsMessage() {
			messages = append(messages, what(t))
		}
	}
	text := fmt.Sprintf("%s %s %s", name, verb, alternatives(messages, "another label"))
	if !several {
		text += " " + preposition + " " + s.peers()
	}
	switch {
	case m.Has(machine.Lost):
		text += ", or finds that it is lost"
	case m.Has(machine.Closed):
		text += ", or finds that no message will come"
	}
	return text
}

// peers names the roles that the state talks to.
func (s state) peers() string {
	peers := alternatives(s.model().Peers(), "another role")
	if s.role.InEach(s.index) {
		return "one member of " + peers
	}
	return peers
}

// peer is like peers, for one transition.
func (s state) peer(t *machine.Transition) string {
	if s.role.InEach(s.index) {
		return s.peers()
	}
	return t.Peer
}

// alternatives returns "a, b or c". Past mostLabels items, rest stands for the others.
func alternatives(items []string, rest string) string {
	if len(items) > mostLabels {
		items = append(items[:mostLabels:mostLabels], rest)
	}
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " or " + items[last]
}

// what names the message of a transition in a sentence.
func what(t *machine.Transition) string {
	if t.IsValue() {
		return "a value"
	}
	return t.Message.Label
}
