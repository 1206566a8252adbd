package scribble

import (
	"cmp"
	"slices"
	"strings"
)

// frameName returns the protocol's name for its first frame, and adds to it what
// sets a later one apart: its roles, or else what it returns to.
func (x *expansion) frameName(f *frame) string {
	name, usual := f.protocol.name.Text, x.firsts[f.protocol]
	switch {
	case usual == nil:
		x.firsts[f.protocol] = f
	case !slices.Equal(usual.roles, f.roles):
		name += "_" + strings.Join(f.roles, "_")
	case f.caller.at != nil:
		name += "_before_" + f.caller.at.word()
	}
	return name
}

// loopName returns the name of a rec, after that of its frame if that was called.
func (x *expansion) loopName(s state) string {
	if s.in == x.firsts[x.root] {
		return s.at.name.Text
	}
	return s.in.name + "_" + s.at.name.Text
}

// sequelName names a node that the source leaves unnamed, in case several
// branches go on to it.
func sequelName(s state) string {
	if s.at.kind == choice {
		return s.role(0) + "_chooses"
	}
	return "Then_" + s.at.word()
}

// word returns the word by which a reader finds s.
func (s *statement) word() string {
	word := cmp.Or(s.name.Text, "choice")
	if s.kind == transfer {
		word = cmp.Or(s.message.label.Text, "blank")
	}
	return word[strings.LastIndexByte(word, '.')+1:]
}
