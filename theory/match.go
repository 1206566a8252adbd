package theory

// wide is the number of branches above which a search for a label uses a map.
const wide = 16

// A matcher pairs the branches of two nodes. It remembers the labels of wide
// nodes, so that a choice of n labels costs O(n) in any order.
type matcher map[*Node]map[string]*Branch

// counterpart returns the branch of n with the label of o's branch i, or nil.
func (m matcher) counterpart(n, o *Node, i int) *Branch {
	label := o.Branches[i].Label
	if i < len(n.Branches) && n.Branches[i].Label == label {
		return &n.Branches[i]
	}
	if len(n.Branches) <= wide {
		return n.Branch(label)
	}
	if m[n] == nil {
		m[n] = make(map[string]*Branch, len(n.Branches))
		for i, b := range n.Branches {
			m[n][b.Label] = &n.Branches[i]
		}
	}
	return m[n][label]
}

// match returns the branch of n with the label and the payload of o's branch
// i, or nil.
func (m matcher) match(n, o *Node, i int) *Branch {
	if b := m.counterpart(n, o, i); b != nil && b.SamePayload(o.Branches[i].Message) {
		return b
	}
	return nil
}

// unmatched returns the first branch of n that o has no match for, or nil.
func (m matcher) unmatched(n, o *Node) *Branch {
	for i := range n.Branches {
		if m.match(o, n, i) == nil {
			return &n.Branches[i]
		}
	}
	return nil
}

// payloadClash returns messages of x and y that differ in nothing but their
// payloads, or nil.
func (m matcher) payloadClash(x, y *Node) (p, q *Message) {
	if !x.samePair(y) {
		return nil, nil
	}
	for i, b := range x.Branches {
		if other := m.counterpart(y, x, i); other != nil && !other.SamePayload(b.Message) {
			return b.Message, other.Message
		}
	}
	return nil, nil
}
