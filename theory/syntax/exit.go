package syntax

import (
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// plainEnd is the outcome of a subprotocol that comes to an end. Its other
// outcomes are the names of its exits.
const plainEnd = ""

// An exitChecker finds the outcomes of all subprotocols at once, as a least fixed
// point. It walks every template from its start, and goes on after a call only
// for the outcomes that the callee is known to have.
type exitChecker struct {
	*resolver
	work     []location
	visited  map[location]bool
	outcomes map[*template][]string
	has      map[outcome]bool
	// callers holds, for each template, the calls of it that have been visited.
	callers map[*template][]location
}

// A location is a node of a template, inside or outside an each block. A where
// part can be used in both ways.
type location struct {
	in      *template
	node    int
	inBlock bool
}

// An outcome is one way in which a subprotocol can finish: the name of an exit, or
// plainEnd.
type outcome struct {
	of   *template
	name string
}

// checkExits checks that each call has a branch for every exit of its callee, and
// that everything after a call can run.
func (r *resolver) checkExits() {
	x := &exitChecker{
		resolver: r, visited: map[location]bool{},
		outcomes: map[*template][]string{}, has: map[outcome]bool{}, callers: map[*template][]location{},
	}
	for _, t := range r.globals {
		if !t.faulty && (t.calls != nil || t.decl.Kind == SubprotocolDecl) {
			x.visit(location{in: t})
		}
	}
	for ; len(x.work) > 0 && !r.faults.Stopped(); x.work = x.work[1:] {
		x.step(x.work[0])
	}
	r.spreadFaults()
	for _, t := range r.globals {
		for _, c := range t.calls {
			if !t.faulty && (x.visited[location{t, c.node, false}] || x.visited[location{t, c.node, true}]) {
				x.checkBranchesRun(c)
			}
		}
	}
	r.spreadFaults()
}

func (x *exitChecker) visit(at location) {
	if !x.visited[at] {
		x.visited[at], x.work = true, append(x.work, at)
	}
}

// step visits what can run directly after a location, or records an outcome if the
// location finishes its subprotocol.
func (x *exitChecker) step(at location) {
	t := at.in
	branches := t.nodes[at.node].Branches
	switch term := t.placeholders[at.node]; {
	case t.isEnd(at.node) && !at.inBlock:
		x.addOutcome(t, plainEnd)
	case term == nil:
		for _, b := range branches {
			x.visit(location{t, b.Next, at.inBlock})
		}
	case term.Op == OpEach:
		x.visit(location{t, branches[0].Next, true})
		x.visit(location{t, branches[1].Next, at.inBlock})
	case term.Op == OpDo:
		callee := t.callAt[at.node].callee
		x.callers[callee] = append(x.callers[callee], at)
		for _, name := range x.outcomes[callee] {
			x.returnTo(at, name)
		}
	case at.inBlock:
		x.faults.Errorf(fault.Each, term.Pos, "return cannot leave an each block").Hint = "end the member's turn with end, and return after the block"
		t.faulty = true
	default:
		x.addOutcome(t, term.Name.Text)
	}
}

func (x *exitChecker) addOutcome(t *template, name string) {
	if x.has[outcome{t, name}] {
		return
	}
	x.has[outcome{t, name}], x.outcomes[t] = true, append(x.outcomes[t], name)
	for _, at := range x.callers[t] {
		x.returnTo(at, name)
	}
}

// returnTo goes on after the call at a location, for one outcome of its callee.
func (x *exitChecker) returnTo(at location, name string) {
	t := at.in
	if !x.budget.Spend(1, t.decl.Name.Text, t.decl.Name.Pos) {
		return
	}
	c := t.callAt[at.node]
	switch next, ok := c.afterExit(name); {
	case ok:
		x.visit(location{t, next, at.inBlock})
	case name == plainEnd:
		x.visit(location{t, c.afterEnd(), at.inBlock})
	case c.passesExitsOn() && !at.inBlock:
		x.addOutcome(t, name)
	default:
		x.missingBranch(c, name)
	}
}

func (x *exitChecker) missingBranch(c *call, exit string) {
	d := x.faults.Errorf(fault.Call, c.Name.Pos, "%s can return %s, and this call has no branch for it", c.Name.Text, exit)
	fault.Relate(d, c.callee.decl.Name.Pos, "the subprotocol")
	d.Hint = "give each exit a branch, as in: " + callHead(c.Term) + " { " + exit + ": ... }"
	for _, branch := range c.Exits {
		if text.Closest(branch.Name.Text, []string{exit}) != "" {
			d.AddNote(branch.Name.Pos, "the branch "+branch.Name.Text+" has a similar name")
			break
		}
	}
	c.caller.faulty = true
}

// checkBranchesRun refuses what follows an outcome that the callee never has.
func (x *exitChecker) checkBranchesRun(c *call) {
	for _, exit := range c.Exits {
		if name := exit.Name; !x.has[outcome{c.callee, name.Text}] {
			exits := slices.DeleteFunc(slices.Sorted(slices.Values(x.outcomes[c.callee])), func(s string) bool { return s == plainEnd })
			d := x.faults.Errorf(fault.Call, name.Pos, "%s never returns %s", c.Name.Text, name.Text)
			d.Hint = "its exits are " + strings.Join(exits, ", ")
			if len(exits) == 0 {
				d.Hint = "it has no exit: write what follows the call after a semicolon"
			}
			fault.Suggest(d, name.Text, exits)
			c.caller.faulty = true
			return
		}
	}
	if c.Exits == nil && c.Next.Op != OpEnd && !x.has[outcome{c.callee, plainEnd}] {
		x.faults.Errorf(fault.Unreachable, c.Next.Pos, "this can never run: %s never ends", c.Name.Text).Hint = "remove it, or give the subprotocol a branch that ends"
		c.caller.faulty = true
	}
}
