package theory

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// Equal reports whether a and b have the same unfolding. It ignores rec and
// where names, the names of fields, comments and the order of branches.
func Equal(a, b *Type) bool {
	// Hopcroft and Karp's test: nodes assumed equal are united, so each pair
	// that is compared removes a class. The nodes of b follow those of a.
	class := make([]int, len(a.Nodes)+len(b.Nodes))
	for i := range class {
		class[i] = i
	}
	find := func(i int) int {
		for ; class[i] != i; i = class[i] {
			class[i] = class[class[i]]
		}
		return i
	}
	m := matcher{}
	for stack := [][2]int{{0, 0}}; len(stack) > 0; {
		pair := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		i, j := find(pair[0]), find(len(a.Nodes)+pair[1])
		if i == j {
			continue
		}
		class[i] = j
		x, y := &a.Nodes[pair[0]], &b.Nodes[pair[1]]
		if !x.samePair(y) || len(x.Branches) != len(y.Branches) {
			return false
		}
		for k, branch := range x.Branches {
			other := m.match(y, x, k)
			if other == nil {
				return false
			}
			stack = append(stack, [2]int{branch.Next, other.Next})
		}
	}
	return true
}

// Subtype returns nil if a role that behaves as sub can stand in for one that
// behaves as super: it sends no more labels, and receives no fewer (the paper's
// "Subtyping"). Otherwise it returns a shortest run of the role's own messages
// to a difference, at its place in sub.
//
// Where the role receives, sub must wait for the same senders as super, since one
// more could race. It must have "if lost" just where super has, and be able to
// close wherever super can. The two must have the same each blocks.
//
// The witness speaks of what the role does, which is sub, and of what is
// expected of it, which is super. The time is linear in the pairs of nodes that
// one run can reach, which are usually about as many as the nodes.
func Subtype(role string, sub, super *Type) *Diagnostic {
	// The search is breadth first, over pairs of a node of sub and one of super. A
	// link is how a pair was first reached.
	type link struct {
		from   int32 // the pair before
		branch int   // of its node in sub
	}
	var pairs intern.Table
	pairs.Add([]int32{0, 0})
	via, m := []link{{}}, matcher{}
	for id := int32(0); id < pairs.Len(); id++ {
		x, y := &sub.Nodes[pairs.Key(id)[0]], &super.Nodes[pairs.Key(id)[1]]
		if d := m.subtypeFault(role, x, y); d != nil {
			for ; id != 0; id = via[id].from {
				n := &sub.Nodes[pairs.Key(via[id].from)[0]]
				d.Run = append(d.Run, n.Step(via[id].branch))
			}
			slices.Reverse(d.Run)
			return d
		}
		for i, b := range x.Branches {
			if other := m.counterpart(y, x, i); other != nil {
				if _, added := pairs.Add([]int32{int32(b.Next), int32(other.Next)}); added {
					via = append(via, link{id, i})
				}
			}
		}
	}
	return nil
}

// subtypeFault says why role cannot do x where y is expected, or returns nil. It
// does not look at what follows the two nodes.
func (m matcher) subtypeFault(role string, x, y *Node) *Diagnostic {
	if x.IsEnd() && y.IsEnd() {
		return nil
	}
	// All the branches of narrow must be among those of broad.
	narrow, broad := x, y
	if x.From != role {
		narrow, broad = y, x
	}
	alike, extra := sameDirection(role, x, y), -1
	if alike {
		if extra = m.unmatched(narrow, broad); extra < 0 {
			return extraWait(role, x, y)
		}
	}
	d := &Diagnostic{Code: CodeNotSubtype, Pos: x.Pos.orElse(y.Pos)}
	switch p, q, clash := m.payloadClash(x, y); {
	case x.IsEnd():
		d.Message = role + " ends too early"
	case y.IsEnd():
		d.Message = fmt.Sprintf("%s %s, but is expected to end", role, describeAction(role, x, present))
		d.AddNote(y.Pos, "nothing more is expected of it")
		return d
	case !alike:
		d.Message = fmt.Sprintf("%s %s, but something else comes first", role, describeAction(role, x, present))
	case clash:
		d.Pos = p.Pos.orElse(d.Pos)
		d.Message = fmt.Sprintf("%s %s, but the payload is different", role, describeAction(role, p.showingPayload().asNode(x.Pos), present))
		y = q.showingPayload().asNode(y.Pos)
	case x.From == role:
		step := x.Step(extra)
		d.Pos = step.Pos.orElse(d.Pos)
		d.Message = fmt.Sprintf("%s may send %s to %s, which is not allowed here", role, step.name(), step.To)
	case y.Branches[extra].Kind == KindLost:
		d.Message = fmt.Sprintf("%s does not handle the loss of %s", role, y.From)
	case y.Branches[extra].Kind == KindClosed:
		d.Message = role + " does not handle being closed"
		d.Hint = "add end to its choice"
	default:
		d.Message = fmt.Sprintf("%s does not handle %s from %s", role, y.Step(extra).name(), y.Step(extra).From)
	}
	d.noteExpected(role, y)
	return d
}

// noteExpected adds a note that role is expected to do n.
func (d *Diagnostic) noteExpected(role string, n *Node) {
	d.AddNote(n.Pos, "it is expected to "+describeAction(role, n, infinitive))
}

// sameDirection reports whether the branches of x and y can be compared one by
// one: role does the same kind of thing at both, with peers that may be the same.
func sameDirection(role string, x, y *Node) bool {
	if x.IsEnd() || y.IsEnd() || x.Has(KindEnter) != y.Has(KindEnter) || x.Has(KindLeave) != y.Has(KindLeave) {
		return false
	}
	return x.samePair(y) || (x.severalPeers() || y.severalPeers()) && (x.From == role) == (y.From == role)
}

// extraWait returns a fault if role can go on at x for a reason that y lacks, and
// that its peers therefore do not rule out: a loss, or a message of another sender.
func extraWait(role string, x, y *Node) *Diagnostic {
	var d *Diagnostic
	if x.Has(KindLost) && !y.Has(KindLost) && !ruleOff(ruleSubtypeSameLosses) {
		loss := x.Branches[len(x.Branches)-1]
		d = faultf(CodeNotSubtype, loss.Pos.orElse(x.Pos), "%s goes on after the loss of %s, which is not allowed here", role, x.From)
	} else if x.From == "" && !ruleOff(ruleSubtypeSameSenders) {
		expected := numbering{}
		for _, peer := range y.Peers(role) {
			expected.number(peer)
		}
		for i := 0; d == nil && i < len(x.messages()); i++ {
			step := x.Step(i)
			if _, ok := expected[step.From]; !ok {
				d = faultf(CodeNotSubtype, step.Pos.orElse(x.Pos), "%s also waits for %s, whose message may be meant for later", role, step.From)
			}
		}
	}
	if d != nil {
		d.noteExpected(role, y)
	}
	return d
}

// Conforms returns nil if c is associated with spec (the paper's "Association"):
// the type of each role is a subtype of the one in spec, and the roles that spec
// lacks do nothing. A role of spec may be missing only if it does nothing. To
// check c against a protocol, pass its projection.
func Conforms(c, spec *Context) Diagnostics {
	var faults Diagnostics
	specified, declared := numberRoles(spec.Roles), numberRoles(c.Roles)
	for i, r := range c.Roles {
		t := c.Types[i]
		j, ok := specified[r.Name]
		if !ok {
			if !t.Nodes[0].IsEnd() {
				d := faultf(CodeRolesDiffer, r.Pos.orElse(c.Pos), "%s is not a role of %s", r.Name, spec.Name)
				d.notef("%s %s", r.Name, d.describe(r.Name, &t.Nodes[0]))
				faults = append(faults, d)
			}
		} else if d := familyDiffers(r, spec.Roles[j], c.Name, spec.Name); d != nil {
			faults = append(faults, d)
		} else if d := Subtype(r.Name, t, spec.Types[j]); d != nil {
			d.Pos = d.Pos.orElse(r.Pos)
			d.Notes = slices.Insert(d.Notes, 0, d.Message)
			d.Message = fmt.Sprintf("%s does not follow %s", r.Name, spec.Name)
			faults = append(faults, d)
		}
	}
	for j, r := range spec.Roles {
		start := &spec.Types[j].Nodes[0]
		if _, ok := declared[r.Name]; !ok && !start.IsEnd() {
			d := faultf(CodeRolesDiffer, c.Pos, "%s lacks the role %s of %s", c.Name, r.Name, spec.Name)
			d.notef("in %s, %s %s", spec.Name, r.Name, d.describe(r.Name, start))
			faults = append(faults, d)
		}
	}
	return capped(faults)
}
