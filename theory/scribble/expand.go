package scribble

import (
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
)

// A frame is one copy of a protocol: for one list of arguments, and one place to
// return to.
type frame struct {
	protocol *protocol
	// roles holds the roles of the session that the protocol's own stand for.
	roles []string
	// args holds the arguments in < >, and is nil for the protocol that starts the
	// session. A type is held as the one field of a message.
	args []*theory.Message
	// caller is where the run goes on afterwards. A tail call passes it on.
	caller state
	name   string
}

// A frameKey identifies the calls that can share a frame: those of one protocol, with
// the same arguments, that return to the same place.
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

// role returns the role of the session that the statement's i'th role stands for.
func (s state) role(i int) string { return s.in.roles[s.in.protocol.roleIndex[s.at.roles[i].Text]] }

// isNode reports whether s is a node of the graph: a transfer, a choice with several
// blocks, or the end of the session. All other states are silent.
func (s state) isNode() bool {
	return s.in == nil || s.at != nil && (s.at.kind == transfer || len(s.at.blocks) > 1)
}

// An expansion is the graph of one protocol, with all its calls in line.
type expansion struct {
	module *module
	root   *protocol
	faults *scan.Faults
	budget *inline.Budget
	failed bool

	follower   inline.Follower[state]
	frames     map[frameKey]*frame
	firstFrame map[*protocol]*frame
	index      map[state]int // into nodes
	states     []state       // of each node
	nodes      []theory.Node
	// names holds the first rec or protocol name that leads to a state, and
	// entries the states that a call enters or returns to.
	names   map[state]theory.Name
	entries map[state]bool
}

// expand returns the graph of p, or nil if p or a protocol that it calls is faulty.
func expand(m *module, p *protocol, faults *scan.Faults, budget *inline.Budget) *expansion {
	if faults.Stopped() {
		return nil
	}
	x := &expansion{
		module: m, root: p, faults: faults, budget: budget,
		frames: map[frameKey]*frame{}, firstFrame: map[*protocol]*frame{},
		index: map[state]int{}, names: map[state]theory.Name{}, entries: map[state]bool{},
	}
	x.follower.Step = x.silentStep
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
			n = theory.NewNode(s.at.pos, []theory.Branch{x.branch(s)})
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
	x.failed = !x.budget.Spend(steps, x.root.name.Text, x.root.name.Pos) || x.failed
}

// node returns the index of the node that s leads to.
func (x *expansion) node(s state) int {
	s = x.follow(s)
	i, ok := x.index[s]
	if !ok {
		i = len(x.states)
		x.index[s], x.states = i, append(x.states, s)
	}
	return i
}

// branch returns the edge of the transfer at s.
func (x *expansion) branch(s state) theory.Branch {
	m := x.message(s.at.message, s.in)
	m.From, m.To, m.Doc = s.role(0), s.role(1), s.at.doc
	x.spend(1 + (len(m.From)+len(m.To)+len(m.Label))/inline.BytesPerStep)
	x.readCrash(m, s)
	return theory.Branch{Message: m, Next: x.node(state{s.at.next, s.in})}
}

// readCrash turns the message m of the transfer at s into "if lost", if it is a
// crash branch. The label crash is one under the pragma, and in a session or a
// protocol that has a reliable role.
func (x *expansion) readCrash(m *theory.Message, s state) {
	here := s.in.protocol
	if m.Label != "crash" || !x.module.crashPragma && len(x.root.reliable) == 0 && len(here.reliable) == 0 {
		return
	}
	if x.root.reliable[m.From] || here.reliable[s.at.roles[0].Text] {
		x.faults.Errorf(fault.Choice, m.Pos, "%s is reliable, so it cannot crash", m.From).Hint = "remove this branch, or the word reliable"
	} else if len(m.Fields) > 0 {
		x.faults.Errorf(fault.Payload, m.Pos, "a crash has no payload").Hint = "remove the payload, or give the message another label"
	}
	m.Kind, m.Label, m.Fields = theory.KindLost, "", nil
}

// follow follows loops, calls and returns from s to the next node.
func (x *expansion) follow(s state) state {
	if x.failed {
		return state{}
	}
	target, passed, ok := x.follower.Follow(s)
	if !ok {
		x.unguarded(passed)
	}
	if x.failed {
		return state{}
	}
	for _, silent := range passed {
		x.recordSilent(silent, target)
	}
	return target
}

// silentStep returns the state after s, or false if s is a node.
func (x *expansion) silentStep(s state) (state, bool) {
	if s.isNode() || x.failed {
		return s, false
	}
	x.spend(1)
	switch {
	case s.at == nil:
		return s.in.caller, true
	case s.at.kind == jump:
		return state{s.at.loop, s.in}, true
	case s.at.kind == call:
		return x.enter(x.call(s)), true
	}
	return state{first(s.at.blocks[0].body, s.at.next), s.in}, true
}

// recordSilent records what a silent state says about the node that it leads to:
// that a call enters or returns to it, and its name. For a choice with one block,
// it checks who acts first.
func (x *expansion) recordSilent(passed, target state) {
	var name theory.Name
	switch s := passed.at; {
	case s == nil:
		x.entries[target] = true
		if caller := passed.in.caller; caller.at != nil && caller.isNode() {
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

// unguarded reports a cycle of silent states, at one of its jumps or calls.
func (x *expansion) unguarded(cycle []state) {
	x.failed = true
	i := slices.IndexFunc(cycle, func(s state) bool { return s.at != nil && (s.at.kind == jump || s.at.kind == call) })
	x.faults.Unguarded(cycle[i].at.pos, cycle[i].at.name.Text)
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
	x.spend((len(key.arguments) + len(f.name)) / inline.BytesPerStep)
	x.failed = x.failed || f.protocol.faulty
	return state{first(f.protocol.body, nil), x.frames[key]}
}
