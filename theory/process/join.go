package process

import (
	"encoding/binary"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A joint is a state of a least local type: the nodes at which a process may
// be, as far as its messages tell. Its type is the least upper bound of theirs,
// so it selects what any of them selects, and receives what all of them receive.
type joint struct {
	members []int // in source order; none is a conditional
	edges   []edge
	// origin is the nearest conditional whose branches it joins, if any.
	origin *node
	// cause is set if it has no type. It is the joint, this or a later one, whose
	// members disagree: in sort, if clash is set, and otherwise in what they do.
	cause *joint
	clash clash
	// users holds a joint for each edge that leads here, and usable counts the
	// edges that lead from here to a joint with a type.
	users  []*joint
	usable int
	kept   bool // it is part of the typing, and its members have one sort
	id     int32
}

// joinBytes is about what a joint takes beyond its members. A joint of one node
// is not charged for it, as there are no more of those than the source has.
const joinBytes = 256

// An edge is a message of a joint, as the first member that has it writes it.
type edge struct {
	node *node
	*arm
	to *joint
}

// joins is the subset construction over the processes, with the branches of a
// conditional as silent moves.
type joins struct {
	joints []*joint
	byKey  map[string]*joint
	byNode map[int]*joint
	// kept lists the kept joints in order, so that keeping can be undone.
	kept []*joint
}

func (t *typing) head(j *joint) *node { return &t.nodes[j.members[0]] }

// mayDrop reports whether j can do without some edges. A supertype may receive
// fewer labels, so a join leaves out one after which its members disagree.
func (t *typing) mayDrop(j *joint) bool { return len(j.members) > 1 && t.head(j).form == branching }

// closure returns the nodes that conditionals alone lead to from the given ones.
func (s *Session) closure(from ...int) []int {
	var members []int
	seen := map[int]bool{}
	for work := slices.Clone(from); len(work) > 0; work = work[1:] {
		if n := &s.nodes[work[0]]; n.form != conditional {
			members = append(members, work[0])
		} else if !seen[work[0]] {
			seen[work[0]], work = true, append(work, n.arms[0].next, n.arms[1].next)
		}
	}
	slices.Sort(members)
	return slices.Compact(members)
}

func key(numbers []int) string {
	var b []byte
	for _, n := range numbers {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return string(b)
}

// joint returns the joint of the given nodes, which follow the branches of origin.
func (t *typing) joint(origin *node, from ...int) *joint {
	if len(from) == 1 {
		if j := t.byNode[from[0]]; j != nil {
			return j
		}
		origin = &t.nodes[from[0]]
	}
	members := t.closure(from...)
	k := key(members)
	j := t.byKey[k]
	if j == nil {
		j = &joint{members: members, origin: origin, id: int32(len(t.joints))}
		t.byKey[k], t.joints = j, append(t.joints, j)
		if t.pay(0); len(members) > 1 {
			t.pay(joinBytes + 12*len(members))
		}
	}
	if len(from) == 1 {
		t.byNode[from[0]] = j
	}
	return j
}

// join returns the joint of each of the nodes, with all that follows it, and
// marks those that have no type. They are incomplete if the limit is spent.
func (t *typing) join(nodes []int) []*joint {
	t.byKey, t.byNode = map[string]*joint{}, map[int]*joint{}
	roots := make([]*joint, len(nodes))
	for i, n := range nodes {
		roots[i] = t.joint(nil, n)
	}
	var faulty []*joint
	for i := 0; i < len(t.joints) && t.left >= 0; i++ {
		if j := t.joints[i]; !t.expand(j) {
			faulty = append(faulty, j)
		}
	}
	for _, j := range faulty {
		t.condemn(j)
	}
	return roots
}

// dissenter returns a member of j that acts unlike the first, or nil.
func (t *typing) dissenter(j *joint) *node {
	head := t.head(j)
	for _, m := range j.members {
		if n := &t.nodes[m]; n.form != head.form || n.peerName != head.peerName {
			return n
		}
	}
	return nil
}

// expand gives j its edges, and reports whether its members agree on the next step.
func (t *typing) expand(j *joint) bool {
	if t.dissenter(j) != nil {
		return false
	}
	var edges []edge
	nexts := map[string][]int{}
	for _, m := range j.members {
		n := &t.nodes[m]
		for i, a := range n.arms {
			if nexts[a.Label] == nil {
				edges = append(edges, edge{node: n, arm: &n.arms[i]})
			}
			nexts[a.Label] = append(nexts[a.Label], a.next)
		}
	}
	for _, e := range edges {
		if next := nexts[e.Label]; e.node.form != branching || len(next) == len(j.members) {
			e.to = t.joint(j.origin, next...)
			j.edges, e.to.users = append(j.edges, e), append(e.to.users, j)
		}
	}
	j.usable = len(j.edges)
	t.left -= j.usable / 8
	return j.usable > 0 || t.head(j).form == inaction
}

// condemn marks cause as having no type, and so the joints that need it.
func (t *typing) condemn(cause *joint) {
	cause.cause = cause
	for work := []*joint{cause}; len(work) > 0; work = work[1:] {
		for _, j := range work[0].users {
			if j.usable--; j.cause == nil && (j.usable == 0 || !t.mayDrop(j)) {
				j.cause, work = cause, append(work, j)
			}
		}
	}
}

// disagreement explains why j, the cause of its own fault, has no type.
func (t *typing) disagreement(j *joint) *theory.Diagnostic {
	head := t.head(j)
	d := theory.Errorf(j.origin.pos, "%s has no local type: the branches of this if ", t.roles[head.role].Name)
	shown := []*node{head}
	if other := t.dissenter(j); other != nil {
		d.Message += "act differently"
		d.Hint = "start each branch by sending its own label to the same role"
		shown = append(shown, other)
	} else {
		for _, m := range j.members[1:min(len(j.members), 4)] {
			shown = append(shown, &t.nodes[m])
		}
		if j.clash == nil {
			d.Message += "receive no label in common"
			d.Hint = head.peerName + " cannot tell which branch was taken, so send it a label first"
		} else {
			d.Message += "use different sorts for one message"
		}
	}
	for i, n := range shown {
		d.Notes = append(d.Notes, []string{"in one, ", "in another, "}[min(i, 1)]+t.does(n))
	}
	return j.clash.explain(d)
}
