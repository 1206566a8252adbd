package gen

import (
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/theory"
)

// A Move is one way to leave a state, with the Go names that belong to it.
type Move struct {
	// Role is the name of the role in the protocol, and State a Go name of its state.
	Role, State string
	// Step is what happens in the protocol.
	Step theory.Step
	// Method makes the move, as in "SendAdd", "Recv" or "Each".
	Method string
	// Case is the struct that Recv returns for the move, and Match the function that
	// has a handler for it. Both are empty if this name of the state has no such thing.
	Case, Match string
}

// Outline describes the API of p without generating it. The names are those of
// [Names], with the prefix of [Request.Prefix]. The moves are those of every state,
// under each of its names; the moves of one name are together, in the order of its
// handlers.
func Outline(p Protocol, prefix string) (names []string, moves []Move, err error) {
	apis, space, err := plan(Request{Protocols: []Protocol{p}, Prefix: prefix}, nil)
	if err != nil {
		return nil, nil, err
	}
	names = slices.AppendSeq(apis[0].members(), maps.Keys(space.generated))
	slices.Sort(names)
	for _, r := range apis[0].roles {
		for s := range apis[0].states(r) {
			for _, i := range s.name.order {
				m := Move{Role: r.Name, State: s.name.id, Step: stepOf(r.Name, s.transition(i)), Method: s.method(i)}
				if s.hasOwnCases() {
					m.Case, m.Match = s.caseName(i), goapi.Match(s.name.id)
				}
				moves = append(moves, m)
			}
		}
	}
	return names, moves, nil
}

// stepOf returns a transition of role as a step, with its sender and its receiver.
func stepOf(role string, t *machine.Transition) theory.Step {
	if t.Kind == machine.Send || t.Kind == machine.Each {
		return theory.Step{From: role, To: t.Peer, Message: t.Message}
	}
	return theory.Step{From: t.Peer, To: role, Message: t.Message}
}
