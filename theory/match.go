package theory

// maxScanned is the most branches that a search for a label reads one by one. A
// node with more gets a map.
const maxScanned = 16

// A matcher pairs the branches of two nodes. It keeps a map for each large node
// that it has searched, so that a choice of n labels costs O(n) in any order.
//
// If two nodes have one peer each, a matcher compares only kinds and labels, and
// the caller must compare their senders and receivers.
type matcher map[*Node]map[Action]*Branch

// counterpart returns the branch of n with the action of o's branch i, or nil.
func (m matcher) counterpart(n, o *Node, i int) *Branch {
	want := o.Branches[i].Message
	onePeer := !n.severalPeers() && !o.severalPeers()
	if onePeer && i < len(n.Branches) && n.Branches[i].Label == want.Label && n.Branches[i].Kind == want.Kind {
		return &n.Branches[i]
	}
	action := o.Step(i).Action()
	if onePeer && want.Kind != KindClosed {
		action.From, action.To = n.From, n.To
	}
	if len(n.Branches) <= maxScanned {
		if j := n.Find(action); j >= 0 {
			return &n.Branches[j]
		}
		return nil
	}
	if m[n] == nil {
		m[n] = make(map[Action]*Branch, len(n.Branches))
		for j := range n.Branches {
			m[n][n.Step(j).Action()] = &n.Branches[j]
		}
	}
	return m[n][action]
}

// match returns the branch of n with the action and the payload of o's branch
// i, or nil.
func (m matcher) match(n, o *Node, i int) *Branch {
	if b := m.counterpart(n, o, i); b != nil && b.SamePayload(o.Branches[i].Message) {
		return b
	}
	return nil
}

// unmatched returns the index of the first branch of n that o has no match for,
// or -1.
func (m matcher) unmatched(n, o *Node) int {
	for i := range n.Branches {
		if m.match(o, n, i) == nil {
			return i
		}
	}
	return -1
}

// sameBranches reports whether x and y have the same actions and payloads, in
// any order.
func (m matcher) sameBranches(x, y *Node) bool {
	return x.samePair(y) && len(x.Branches) == len(y.Branches) && m.unmatched(x, y) < 0
}

// payloadClash returns steps of x and y that differ in nothing but their
// payloads, if there are any.
func (m matcher) payloadClash(x, y *Node) (p, q Step, found bool) {
	if x.samePair(y) || x.severalPeers() || y.severalPeers() {
		for i := range x.Branches {
			if other := m.counterpart(y, x, i); other != nil && !other.SamePayload(x.Branches[i].Message) {
				p = x.Step(i)
				return p, Step{p.From, p.To, other.Message}, true
			}
		}
	}
	return Step{}, Step{}, false
}

// sameStep is match for a caller that has not compared the senders and receivers.
func (m matcher) sameStep(n, o *Node, i int) *Branch {
	if !n.samePair(o) && !n.severalPeers() && !o.severalPeers() {
		return nil
	}
	return m.match(n, o, i)
}
