package theory

import (
	"fmt"
	"slices"
)

// A Kind says what happens on a branch.
type Kind uint8

// The kinds of branches. Only a message involves two roles. The hub of an each block
// is the one role that talks to the family in it.
const (
	// KindMessage: From sends To a message.
	KindMessage Kind = iota
	// KindLost: To finds that From is lost. It is written "if lost". It is the
	// last branch of its node, whose other branches are messages from From to To.
	KindLost
	// KindClosed: the optional role To finds that every role that it waits for has
	// ended, and ends too. It is written as the "end" of a local choice. It is the
	// last branch of a node that receives, and leads to an end. A global type has
	// no such branch.
	KindClosed
	// KindEnter: the hub From begins an each block with the family To. It is the
	// only branch of its node. The members' own type does not have it.
	KindEnter
	// KindLeave: the hub From has finished an each block with all of the family
	// To. It is the only branch of its node, to which every end of the block leads.
	KindLeave
	// KindCrash: From is lost at this point. It is a step of a run, and no branch.
	KindCrash
)

// String returns "message", "if lost", "closed", "each", "end of each" or "crash".
func (k Kind) String() string {
	if k > KindCrash {
		return fmt.Sprintf("Kind(%d)", k)
	}
	return [...]string{"message", "if lost", "closed", "each", "end of each", "crash"}[k]
}

// A Step is a branch with its sender and receiver, or one event of a run. From is
// empty if the Kind is KindClosed, and To if it is KindCrash.
type Step struct {
	From, To string
	*Message
}

// String returns s as a protocol would write it, or else in words.
func (s Step) String() string {
	switch {
	case s.Kind == KindLost:
		return fmt.Sprintf("%s finds that %s is lost", s.To, s.From)
	case s.Kind == KindClosed:
		return s.To + " is closed"
	case s.Kind == KindEnter:
		return fmt.Sprintf("%s begins each %s", s.From, s.To)
	case s.Kind == KindLeave:
		return fmt.Sprintf("%s ends each %s", s.From, s.To)
	case s.Kind == KindCrash:
		return s.From + " is lost"
	case s.Label == "":
		return fmt.Sprintf("%s -> %s %s", s.From, s.To, s.Message)
	}
	return fmt.Sprintf("%s -> %s: %s", s.From, s.To, s.Message)
}

// Involves reports whether s is a move of role, and so belongs in its local type.
func (s Step) Involves(role string) bool {
	switch s.Kind {
	case KindLost, KindClosed:
		return s.To == role
	case KindEnter, KindLeave:
		return s.From == role
	}
	return s.From == role || s.To == role
}

// Peer returns the role at the other end of s from role.
func (s Step) Peer(role string) string {
	if s.From == role {
		return s.To
	}
	return s.From
}

// An Action is what tells the branches of one node apart. It can be a map key.
type Action struct {
	Kind            Kind
	From, To, Label string
}

// Action returns s without its payload, comment and position.
func (s Step) Action() Action { return Action{s.Kind, s.From, s.To, s.Label} }

// NewNode returns a node with the branches, whose messages name their senders
// and receivers. It sets the node's From and To to the roles that they share.
func NewNode(pos Pos, branches []Branch) Node {
	n := Node{Branches: branches, Pos: pos}
	for i, b := range branches {
		switch {
		case i == 0:
			n.From, n.To = b.From, b.To
		case b.Kind == KindClosed:
		default:
			if b.From != n.From {
				n.From = ""
			}
			if b.To != n.To {
				n.To = ""
			}
		}
	}
	return n
}

// Step returns branch i of n with its sender and receiver.
func (n *Node) Step(i int) Step {
	s := Step{n.From, n.To, n.Branches[i].Message}
	if s.Kind == KindClosed {
		s.From = ""
	} else if s.From == "" {
		s.From = s.Message.From
	}
	if s.To == "" {
		s.To = s.Message.To
	}
	return s
}

// Find returns the index of the branch of n that has the action, or -1.
func (n *Node) Find(a Action) int {
	for i, b := range n.Branches {
		if b.Label == a.Label && n.Step(i).Action() == a {
			return i
		}
	}
	return -1
}

// Has reports whether n has a branch of the kind.
func (n *Node) Has(k Kind) bool {
	if n.IsEnd() {
		return false
	}
	// Messages come first, and a node has at most one branch of another kind.
	return n.Branches[0].Kind == k || n.Branches[len(n.Branches)-1].Kind == k
}

// Peers returns the roles that role may talk to at n, a node of its local type,
// in the order of their first branches.
func (n *Node) Peers(role string) []string {
	if n.IsEnd() {
		return nil
	}
	if !n.severalPeers() {
		return []string{n.peer(role)}
	}
	var peers []string
	seen := map[string]bool{"": true}
	for i := range n.Branches {
		if peer := n.Step(i).Peer(role); !seen[peer] {
			seen[peer] = true
			peers = append(peers, peer)
		}
	}
	return peers
}

// severalPeers reports whether the branches of n differ in their senders or in
// their receivers.
func (n *Node) severalPeers() bool { return !n.IsEnd() && (n.From == "" || n.To == "") }

// EachFamilies returns, for each node of t, the family of the each block that the
// node is in, or "". A block holds the nodes after its KindEnter branch, up to and
// including the node of its KindLeave branch. The result is nil if t has no block.
func (t *Type) EachFamilies() []string {
	var families []string
	for i := range t.Nodes {
		if enter := &t.Nodes[i]; enter.Has(KindEnter) {
			if families == nil {
				families = make([]string, len(t.Nodes))
			}
			t.walkEach(i, func(v int) bool {
				isNew := families[v] == ""
				families[v] = enter.To
				return isNew
			})
		}
	}
	return families
}

// EachEnd returns the node with the KindLeave branch of the block that begins at
// the node enter, or -1 if the block never ends.
func (t *Type) EachEnd(enter int) int {
	if ends := t.eachEnds(enter); len(ends) > 0 {
		return ends[0]
	}
	return -1
}

// eachEnds returns all the nodes at which the block that begins at the node enter
// can end. A well-formed type has at most one.
func (t *Type) eachEnds(enter int) []int {
	return slices.DeleteFunc(t.eachBlock(enter), func(v int) bool { return !t.Nodes[v].Has(KindLeave) })
}

// eachBlock returns the nodes of the block that begins at the node enter.
func (t *Type) eachBlock(enter int) []int {
	var nodes []int
	seen := map[int]bool{}
	t.walkEach(enter, func(v int) bool {
		if seen[v] {
			return false
		}
		seen[v] = true
		nodes = append(nodes, v)
		return true
	})
	return nodes
}

// walkEach calls visit for the nodes of the block that begins at the node enter.
// It goes on from a node only if visit returns true.
func (t *Type) walkEach(enter int, visit func(node int) bool) {
	for stack := []int{t.Nodes[enter].Branches[0].Next}; len(stack) > 0; {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if visit(v) && !t.Nodes[v].Has(KindLeave) {
			for _, b := range slices.Backward(t.Nodes[v].Branches) {
				stack = append(stack, b.Next)
			}
		}
	}
}
