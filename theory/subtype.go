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
// The witness speaks of what the role does, which is sub, and of what is
// expected of it, which is super. The time is linear in the pairs of nodes that
// one run can reach, which are usually about as many as the nodes.
func Subtype(role string, sub, super *Type) *Diagnostic {
	type link struct {
		from int32
		*Message
	}
	var pairs intern.Table
	pairs.Add([]int32{0, 0})
	via, m := []link{{}}, matcher{}
	for id := int32(0); id < pairs.Len(); id++ {
		x, y := &sub.Nodes[pairs.Key(id)[0]], &super.Nodes[pairs.Key(id)[1]]
		if d := m.misfit(role, x, y); d != nil {
			for ; id != 0; id = via[id].from {
				n := &sub.Nodes[pairs.Key(via[id].from)[0]]
				d.Run = append(d.Run, Step{n.From, n.To, via[id].Message})
			}
			slices.Reverse(d.Run)
			return d
		}
		for i, b := range x.Branches {
			if other := m.counterpart(y, x, i); other != nil {
				if _, added := pairs.Add([]int32{int32(b.Next), int32(other.Next)}); added {
					via = append(via, link{id, b.Message})
				}
			}
		}
	}
	return nil
}

// misfit says why role cannot do x where y is expected, or returns nil.
func (m matcher) misfit(role string, x, y *Node) *Diagnostic {
	var extra *Branch
	if x.samePair(y) {
		sender, receiver := x, y
		if x.From != role {
			sender, receiver = y, x
		}
		if extra = m.unmatched(sender, receiver); extra == nil {
			return nil
		}
	}
	d := &Diagnostic{Pos: x.Pos.orElse(y.Pos)}
	switch p, q := m.payloadClash(x, y); {
	case x.IsEnd():
		d.Message = role + " ends too early"
	case y.IsEnd():
		d.Message = fmt.Sprintf("%s %s, but is expected to end", role, action(role, x, "sends", "receives"))
		d.notef("nothing more is expected of it%s", d.at(y.Pos))
		return d
	case extra == nil:
		d.Message = fmt.Sprintf("%s %s, but something else comes first", role, action(role, x, "sends", "receives"))
	case p != nil:
		d.Pos = p.Pos.orElse(d.Pos)
		d.Message = fmt.Sprintf("%s %s, but the payload is different", role, action(role, x.single(spelled(p)), "sends", "receives"))
		y = y.single(spelled(q))
	case x.From == role:
		d.Pos = extra.Pos.orElse(d.Pos)
		d.Message = fmt.Sprintf("%s may send %s to %s, which is not allowed here", role, extra.name(), x.To)
	default:
		d.Message = fmt.Sprintf("%s does not handle %s from %s", role, extra.name(), x.From)
	}
	d.notef("it is expected to %s%s", action(role, y, "send", "receive"), d.at(y.Pos))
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
				d := Errorf(r.Pos.orElse(c.Pos), "%s is not a role of %s", r.Name, spec.Name)
				d.notef("%s %s", r.Name, d.does(r.Name, &t.Nodes[0]))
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
			d := Errorf(c.Pos, "%s lacks the role %s of %s", c.Name, r.Name, spec.Name)
			d.notef("in %s, %s %s", spec.Name, r.Name, d.does(r.Name, start))
			faults = append(faults, d)
		}
	}
	return capped(faults)
}
