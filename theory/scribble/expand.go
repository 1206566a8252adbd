package scribble

import (
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
)

const (
	// maxCopies bounds the work for a file beyond one pass over each statement.
	// A protocol is copied for each order of roles that it is called with and
	// each place that it returns to, so a few lines can ask for n! or 2ⁿ copies.
	maxCopies = 250_000
	// stepsPerStatement is what one pass may take.
	stepsPerStatement = 3
	// bytesPerStep makes long names count, as each copy is printed in full.
	bytesPerStep = 64
)

// A frame is one way to run a protocol.
type frame struct {
	protocol *protocol
	roles    []string
	// args is nil for the protocol that starts the session. A type is held as a
	// message's one field.
	args []*theory.Message
	// caller is where the run goes on afterwards. A tail call passes it on.
	caller state
	name   string
}

type frameKey struct {
	protocol  *protocol
	arguments string
	caller    state
}

// A state is a statement in a frame. Without a statement it is the end of the
// frame, and without a frame the end of the session.
type state struct {
	at *statement
	in *frame
}

func (s state) role(i int) string { return s.in.roles[s.in.protocol.roleIndex[s.at.roles[i].Text]] }

// acts reports whether s is a node of the graph.
func (s state) acts() bool {
	return s.in == nil || s.at != nil && (s.at.kind == transfer || len(s.at.blocks) > 1)
}

// An expansion is the graph of one protocol, with all its calls made.
type expansion struct {
	module *module
	root   *protocol
	faults *scan.Faults
	budget *int
	failed bool

	frames  map[frameKey]*frame
	firsts  map[*protocol]*frame
	settled map[state]state
	index   map[state]int
	states  []state // of each node
	nodes   []theory.Node
	// names holds the first rec or protocol name that leads to a state, and
	// entries the states that a call enters or returns to.
	names   map[state]theory.Name
	entries map[state]bool
}

// expand returns the graph of p, or nil after a fault.
func expand(m *module, p *protocol, faults *scan.Faults, budget *int) *expansion {
	x := &expansion{
		module: m, root: p, faults: faults, budget: budget,
		frames: map[frameKey]*frame{}, firsts: map[*protocol]*frame{}, settled: map[state]state{},
		index: map[state]int{}, names: map[state]theory.Name{}, entries: map[state]bool{},
	}
	start := &frame{protocol: p}
	for _, role := range p.roles {
		start.roles = append(start.roles, role.Text)
	}
	known := faults.Count()
	x.node(x.enter(start))
	for i := 0; i < len(x.states) && !x.failed; i++ {
		var n theory.Node
		if s := x.states[i]; s.in == nil {
			n.Pos = p.pos
		} else if s.at.kind == transfer {
			n = theory.Node{From: s.role(0), To: s.role(1), Pos: s.at.pos, Branches: []theory.Branch{x.branch(s)}}
		} else {
			n = x.choice(s)
		}
		x.nodes = append(x.nodes, n)
	}
	if x.failed || faults.Count() > known {
		return nil
	}
	return x
}

func (x *expansion) spend(steps int) {
	if *x.budget -= steps; *x.budget < 0 && !x.failed {
		x.failed = true
		x.faults.Fatalf(fault.Limit, x.root.name.Pos, "%s expands past the limit of %d copied statements", x.root.name.Text, maxCopies).
			Hint = "each do copies a protocol for its order of roles and for what follows it: make fewer such calls"
	}
}

// node returns the index of the node that s leads to.
func (x *expansion) node(s state) int {
	s = x.settle(s)
	i, ok := x.index[s]
	if !ok {
		i = len(x.states)
		x.index[s], x.states = i, append(x.states, s)
	}
	return i
}

func (x *expansion) branch(s state) theory.Branch {
	m := x.message(s.at.message, s.in)
	x.spend(1 + (len(s.role(0))+len(s.role(1))+len(m.Label))/bytesPerStep)
	m.Doc = s.at.doc
	return theory.Branch{Message: m, Next: x.node(state{s.at.next, s.in})}
}

// settle follows loops, calls and returns from s to the next node.
func (x *expansion) settle(s state) state {
	var path []state
	for !s.acts() && !x.failed {
		if target, seen := x.settled[s]; !seen {
			x.spend(1)
			x.settled[s], path = s, append(path, s)
			s = x.step(s)
		} else if target != s {
			s = target
		} else {
			x.unguarded(path[slices.Index(path, s):])
		}
	}
	if x.failed {
		return state{}
	}
	for _, passed := range path {
		x.settled[passed] = s
		x.mark(passed, s)
	}
	return s
}

// step moves on from a state that is not a node.
func (x *expansion) step(s state) state {
	switch {
	case s.at == nil:
		return s.in.caller
	case s.at.kind == jump:
		return state{s.at.loop, s.in}
	case s.at.kind == call:
		return x.enter(x.call(s))
	}
	return state{first(s.at.blocks[0].body, s.at.next), s.in}
}

// mark records what a state that was passed says of the node that it leads to.
func (x *expansion) mark(passed, target state) {
	var name theory.Name
	switch s := passed.at; {
	case s == nil:
		x.entries[target] = true
		if caller := passed.in.caller; caller.at != nil && caller.acts() {
			name = theory.Name{Text: "After_" + passed.in.name}
		}
	case s.kind == choice:
		x.checkChooser(passed, target, s.blocks[0].pos)
	case s.kind == recursion:
		name = theory.Name{Text: x.loopName(passed), Doc: s.doc, Pos: s.pos}
	case s.kind == call:
		x.entries[target] = true
		callee := x.enter(x.call(passed)).in
		name = theory.Name{Text: callee.name, Doc: s.callee.doc, Pos: s.callee.pos}
	}
	if _, named := x.names[target]; !named && name.Text != "" {
		x.names[target] = name
	}
}

func (x *expansion) unguarded(cycle []state) {
	x.failed = true
	i := slices.IndexFunc(cycle, func(s state) bool { return s.at != nil && (s.at.kind == jump || s.at.kind == call) })
	x.faults.Errorf(fault.Recursion, cycle[i].at.pos, "unguarded recursion: %s comes back to itself with no message in between", cycle[i].at.name.Text).
		Hint = "send a message inside the loop"
}

// call returns the frame that the do at s asks for.
func (x *expansion) call(s state) *frame {
	f := &frame{protocol: s.at.callee, caller: state{s.at.next, s.in}}
	if s.at.next == nil {
		f.caller = s.in.caller
	}
	for i := range s.at.roles {
		f.roles = append(f.roles, s.role(i))
	}
	for i, arg := range s.at.args {
		if f.protocol.params[i].sig {
			f.args = append(f.args, x.message(arg, s.in))
		} else {
			f.args = append(f.args, &theory.Message{Fields: []theory.Field{{Type: x.goType(arg.label, s.in)}}})
		}
	}
	x.spend(len(f.roles) + len(f.args))
	return f
}

// enter returns the start of f, or of an equal frame that was entered before.
func (x *expansion) enter(f *frame) state {
	arguments := slices.Clone(f.roles)
	for _, arg := range f.args {
		arguments = append(arguments, arg.String())
	}
	key := frameKey{f.protocol, strings.Join(arguments, ";"), f.caller}
	if x.frames[key] == nil {
		x.frames[key], f.name = f, x.frameName(f)
	}
	x.spend((len(key.arguments) + len(f.name)) / bytesPerStep)
	x.failed = x.failed || f.protocol.faulty
	return state{first(f.protocol.body, nil), x.frames[key]}
}
