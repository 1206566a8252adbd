package judge

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A system is the part of a session that never changes.
type system struct {
	Options
	context   *theory.Context
	processes []process
	members   map[string][]int // the processes of each role
	// threads begins with the main thread of each process, at the process's index.
	threads []thread
	// messages numbers the messages that have been sent, so that a queue is a string.
	messages []*theory.Message
}

// A process is a role, or one member of a family.
type process struct {
	theory.Role
	name     string
	member   int
	nodes    []theory.Node
	fallible bool
}

// A thread follows the type of its process. A main thread has no member. The other
// threads belong to hubs, and each plays the each blocks with one member.
type thread struct{ process, member int }

// none stands for no member, and for the node of a thread that is not running.
const none = -1

func newSystem(c *theory.Context, o Options) *system {
	o.Members, o.MaxStates = cmp.Or(o.Members, 2), cmp.Or(o.MaxStates, 50_000)
	sys := &system{Options: o, context: c, members: map[string][]int{}}
	fallible := c.Fallible()
	for i, r := range c.Roles {
		sys.addRole(r, c.Types[i].Nodes, fallible[r.Name])
	}
	// A peer that the context lacks does nothing.
	for i, r := range c.Roles {
		for _, n := range c.Types[i].Nodes {
			for _, peer := range n.Peers(r.Name) {
				if sys.members[peer] == nil {
					sys.addRole(theory.Role{Name: peer}, []theory.Node{{}}, false)
				}
			}
		}
	}
	for hub, p := range sys.processes {
		for _, n := range p.nodes {
			if !n.Has(theory.KindEnter) {
				continue
			}
			for _, member := range sys.members[n.To] {
				if t := (thread{hub, member}); !slices.Contains(sys.threads, t) {
					sys.threads = append(sys.threads, t)
				}
			}
		}
	}
	return sys
}

func (sys *system) addRole(r theory.Role, nodes []theory.Node, fallible bool) {
	for member := 0; member == 0 || r.Family && member < sys.Members; member++ {
		p := process{Role: r, name: r.Name, member: member, nodes: nodes, fallible: fallible}
		if r.Family {
			p.name = fmt.Sprintf("%s[%d]", r.Name, member)
		}
		sys.members[r.Name] = append(sys.members[r.Name], len(sys.processes))
		sys.threads = append(sys.threads, thread{len(sys.processes), none})
		sys.processes = append(sys.processes, p)
	}
}

// pair indexes what a state holds for each ordered pair of processes.
func (sys *system) pair(from, to int) int { return from*len(sys.processes) + to }

// peers returns the processes that a thread means by the name of a role.
func (sys *system) peers(t thread, role string) []int {
	if t.member != none {
		return []int{t.member}
	}
	return sys.members[role]
}

// encode returns m as an element of a queue.
func (sys *system) encode(m *theory.Message) string {
	i := slices.IndexFunc(sys.messages, func(known *theory.Message) bool { return sameMessage(known, m) })
	if i < 0 {
		i, sys.messages = len(sys.messages), append(sys.messages, m)
	}
	if i > 255 {
		panic("judge: a context has more than 256 different messages")
	}
	return string([]byte{byte(i)})
}

func sameMessage(a, b *theory.Message) bool {
	return a.Kind == b.Kind && a.Label == b.Label && a.SamePayload(b)
}

// A state is the part of a session that changes.
type state struct {
	at      []position // by thread
	crashed []bool     // by process
	queues  []string   // by pair
	gaveUp  []bool     // by pair: the first has given up on the second
}

// A position is a node of a thread's type. A message to or from a family takes one
// move for each member: served counts those that are done, all along branch.
type position struct{ node, branch, served int }

func (sys *system) initial() *state {
	n := len(sys.processes)
	s := &state{make([]position, len(sys.threads)), make([]bool, n), make([]string, n*n), make([]bool, n*n)}
	for t := n; t < len(sys.threads); t++ {
		s.at[t].node = none
	}
	return s
}

func (s *state) clone() *state {
	return &state{slices.Clone(s.at), slices.Clone(s.crashed), slices.Clone(s.queues), slices.Clone(s.gaveUp)}
}

// key is equal for equal states.
func (s *state) key() string {
	key := make([]byte, 0, 64)
	for _, p := range s.at {
		key = append(binary.AppendVarint(key, int64(p.node)), byte(p.branch), byte(p.served))
	}
	for _, crashed := range s.crashed {
		key = append(key, bit(crashed))
	}
	for pair, queue := range s.queues {
		if queue != "" || s.gaveUp[pair] {
			key = append(binary.AppendUvarint(key, uint64(pair)), bit(s.gaveUp[pair]), byte(len(queue)))
			key = append(key, queue...)
		}
	}
	return string(key)
}

func bit(b bool) byte {
	if b {
		return 1
	}
	return 0
}
