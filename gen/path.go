package gen

import (
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// longestPath is the most words that the name of a state spells out. Past it a
// digest stands for them, so that code grows linearly with the protocol.
const longestPath = 6

// A path is a role's own messages since an anchor: the start, or a rec or where
// name. It leads to one state, and no edit elsewhere changes its name.
type path struct {
	anchor string
	state  int
	pos    theory.Pos

	labels []string // at most longestPath+1
	values []string // the peers of the value messages since the last label
	digest [sha256.Size]byte
	after  map[string]*path // by label

	// order lists the state's labels as the source does at this place.
	order []string
	// named says that the source goes on to a part which names the state.
	named bool
}

func anchorPath(id string, state int, pos theory.Pos) *path {
	return &path{anchor: id, state: state, pos: pos}
}

// then returns p extended by a branch of its state, and whether that is new.
func (p *path) then(b *theory.Branch, peer string) (*path, bool) {
	if q := p.after[b.Label]; q != nil {
		return q, false
	}
	q := &path{anchor: p.anchor, state: b.Next, pos: b.Pos, labels: p.labels}
	q.digest = sha256.Sum256(append(p.digest[:], b.Label...))
	// A value offers no choice, so it can be left out once a label follows.
	if b.Label == "" {
		q.values = appendWord(p.values, peer)
	} else {
		q.labels = appendWord(p.labels, b.Label)
	}
	if p.after == nil {
		p.after = map[string]*path{}
	}
	p.after[b.Label] = q
	return q, true
}

func appendWord(words []string, word string) []string {
	return append(slices.Clone(words[max(0, len(words)-longestPath):]), goWord(word))
}

// name returns <Anchor><Words>After<Last>, or, if that is too long or the short
// form is asked for, <Anchor>After<Last>_<digest>.
func (p *path) name(short bool) string {
	words := slices.Concat(p.labels, p.values)
	last := len(words) - 1
	if !short && len(words) <= longestPath {
		return p.anchor + strings.Join(words[:last], "") + "After" + words[last]
	}
	// Eight letters make a clash unlikely among many thousands of states.
	letters := make([]byte, 8)
	for i := range letters {
		letters[i] = 'a' + p.digest[i]%26
	}
	return p.anchor + "After" + words[last] + "_" + string(letters)
}
