package machine

import (
	"crypto/sha256"
	"slices"
)

// LongestPath is the most transitions that a [Path] is sure to hold in full. With
// a bound, all the paths of a machine take space in proportion to their number.
const LongestPath = 6

// A Path is the role's own transitions since the start, or since the nearest rec
// or where name. An edit to another branch of the source does not change it.
type Path struct {
	// Anchor is the name at which the path begins, or "" for the start.
	Anchor string
	// Digest is a hash of all the transitions, including those that Steps leaves
	// out. It does not cover the anchor.
	Digest [sha256.Size]byte

	labelled []*Transition // the last LongestPath+1 that are no value messages
	values   []*Transition // as many of the value messages since the last of those
}

// Steps returns the transitions that tell p from other paths. It leaves out a
// value message once something else follows, since a value is never a choice. If
// it returns more than LongestPath, still earlier ones may be missing.
func (p *Path) Steps() []*Transition { return slices.Concat(p.labelled, p.values) }

// then returns p extended by t. If intoBlock is true, t is an Each, and the path
// goes into its block rather than past it.
func (p *Path) then(t *Transition, intoBlock bool) Path {
	q := Path{Anchor: p.Anchor, labelled: p.labelled}
	if t.IsValue() {
		q.values = appendBounded(p.values, t)
	} else {
		q.labelled = appendBounded(p.labelled, t)
	}
	// Generated names contain the digest, so these texts must never change. No
	// label has a space, so no two of them are equal.
	text := t.Message.Label
	switch {
	case t.SharedLabel:
		text += " " + t.Peer
	case t.Kind == Lost:
		text = "if lost"
	case intoBlock:
		text = "in each"
	case t.Kind == Each:
		text = "after each" + text
	}
	q.Digest = sha256.Sum256(append(p.Digest[:], text...))
	return q
}

func appendBounded(steps []*Transition, t *Transition) []*Transition {
	return append(slices.Clone(steps[max(0, len(steps)-LongestPath):]), t)
}
