package theory

import (
	"errors"
	"slices"
)

// This file extends synthesis to the forms that the paper lacks. With those, not
// every live context has a protocol, so a result that fails its check is a fault
// of the input.

// A protocolOrder holds back the events that a global type could not show next.
type protocolOrder struct {
	*machine
	blocks []*blockPair
}

func newProtocolOrder(m *machine) *protocolOrder { return &protocolOrder{m, findBlocks(m.Context)} }

// mayLead reports whether role, which is ready in v, may have the turn.
func (o *protocolOrder) mayLead(v vector, role int32) bool {
	// A block holds only the events of its hub and its family.
	for _, b := range o.blocks {
		if o.inBlock(b, o.stateOf(v, b.hub.index)) && role != b.hub.index && role != b.member.index {
			return false
		}
	}
	r := o.stateOf(v, role)
	switch n := o.node(r); {
	case n.Has(kindCommit):
		// The messages of a choice come in one node, so all receivers must wait.
		return !slices.ContainsFunc(n.Branches, func(b Branch) bool {
			peer := o.automata[role].states[b.Next+1].peer
			return peer == nobody || !o.listens(o.stateOf(v, peer), role) && !o.inPhase(v, peer, lost)
		})
	case n.Has(KindEnter):
		// The family must have finished what comes before the block.
		i := slices.IndexFunc(o.blocks, func(b *blockPair) bool { return b.hub.index == role && b.member.name == n.To })
		return i >= 0 && (o.local(o.stateOf(v, o.blocks[i].member.index)).peer == role || o.inPhase(v, o.blocks[i].member.index, lost))
	default:
		// A global type does not show closings, and nothing but closings follows them.
		return !n.Has(KindClosed) || o.inPhase(v, o.local(r).peer, lost)
	}
}

// joinChoice replaces the branches of n, by which a sender commits to a receiver,
// with the messages that follow them.
func (t *Type) joinChoice(n *Node) {
	var branches []Branch
	for _, commit := range n.Branches {
		// The sender keeps the turn, unless its receiver accepts none of its messages.
		if next := &t.Nodes[commit.Next]; next.From == n.From {
			for i, b := range next.messages() {
				branches = append(branches, Branch{next.Step(i).addressed(), b.Next})
			}
		}
	}
	joined := NewNode(n.Pos, branches)
	joined.Names = n.Names
	*n = joined
}

// closeBlocks gives each block of t one end, as a global type must have. It returns a
// fault if some block cannot be closed.
func closeBlocks(t *Type) (fault *Diagnostic) {
	// Blocks may share nodes and yet need different ends, so each gets a copy. The
	// originals must stay as they are until all are copied.
	original := &Type{Nodes: slices.Clone(t.Nodes)}
	visitOnce(0, func(v int) (next []int) {
		if t.Nodes[v].Has(KindEnter) && fault == nil {
			fault = t.copyBlock(original, v)
		}
		for _, b := range t.Nodes[v].Branches {
			next = append(next, b.Next)
		}
		return next
	})
	return fault
}

// copyBlock makes the node enter of t lead to a copy of its block in the original.
// What follows the copy is what follows the block if no role is lost in it. A member
// that finds its hub lost goes straight there.
func (t *Type) copyBlock(original *Type, enter int) *Diagnostic {
	block := &original.Nodes[enter]
	hubLost := func(n *Node, i int) bool { return n.Branches[i].Kind == KindLost && n.From == block.From }
	nodes, end := original.reachInBlock(block, hubLost)
	if _, usual := original.reachInBlock(block, func(n *Node, i int) bool { return n.Branches[i].Kind == KindLost }); usual >= 0 {
		end = usual
	}
	copyOf := map[int]int{}
	for i, v := range nodes {
		copyOf[v] = len(t.Nodes) + i
	}
	for _, v := range nodes {
		n := original.Nodes[v]
		n.Branches = slices.Clone(n.Branches)
		inBlock := n.samePair(block) || n.From == block.To && n.To == block.From
		for i, b := range n.Branches {
			n.Branches[i].Next = copyOf[b.Next]
			if hubLost(&n, i) || original.Nodes[b.Next].Has(KindLeave) {
				n.Branches[i].Next, inBlock = end, inBlock && end >= 0
			}
		}
		if !inBlock {
			return Errorf(block.Pos, "%s cannot finish each %s by talking to %[2]s alone", block.From, block.To)
		}
		t.Nodes = append(t.Nodes, n)
	}
	t.Nodes[enter].Branches = []Branch{{block.Branches[0].Message, copyOf[nodes[0]]}}
	return nil
}

// reachInBlock returns the nodes that the block which begins at enter reaches before
// its ends, without the branches that skip accepts, and its nearest end, or -1.
func (t *Type) reachInBlock(enter *Node, skip func(n *Node, branch int) bool) (nodes []int, end int) {
	end = -1
	visitOnce(enter.Branches[0].Next, func(v int) (next []int) {
		n := &t.Nodes[v]
		if n.Has(KindLeave) {
			if end < 0 {
				end = v
			}
			return nil
		}
		nodes = append(nodes, v)
		for i, b := range n.Branches {
			if !skip(n, i) {
				next = append(next, b.Next)
			}
		}
		return next
	})
	return nodes, end
}

// checkExtendedSynthesis returns an error unless p passes every check of a protocol,
// and c follows it.
func (k Checker) checkExtendedSynthesis(c *Context, p *Protocol) error {
	projection, err := k.Project(p, CF)
	faults, refused := errors.AsType[Diagnostics](err)
	if err != nil && !refused {
		return err
	}
	if faults == nil {
		faults = Balanced(p)
	}
	if faults == nil {
		faults = CheckFamilies(projection)
	}
	if faults != nil {
		return noProtocol(c, faults[0])
	}
	s := newProjector(p)
	for i, r := range c.Roles {
		if n := s.view(r).unrealised(c.Types[i]); n != nil {
			return noProtocol(c, Errorf(n.Pos, "a protocol cannot say all that %s does here", r.Name))
		}
	}
	return nil
}

// noProtocol returns the error for a context whose synthesis has the fault.
func noProtocol(c *Context, fault *Diagnostic) error {
	d := faultf(CodeNoProtocol, c.Pos, "found no protocol that describes %s", c.Name)
	d.AddNote(fault.Pos, "in the one that was tried, "+fault.Message)
	d.Hint = "a context can say some things that a protocol cannot; if it is live, generate code from the context itself"
	return Diagnostics{d}
}
