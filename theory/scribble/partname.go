package scribble

import (
	"cmp"
	"slices"
	"strings"
)

// This file names the rec and where parts of a converted protocol. The generator
// makes Go names from them, so they must not change between releases.

// frameName returns the name of a new frame. The first frame of a protocol has that
// protocol's name. A later one adds what sets it apart: its roles, or else the
// statement that it returns to.
func (x *expansion) frameName(f *frame) string {
	name, firstCopy := f.protocol.name.Text, x.firstFrame[f.protocol]
	switch {
	case firstCopy == nil:
		x.firstFrame[f.protocol] = f
	case !slices.Equal(firstCopy.roles, f.roles):
		name += "_" + strings.Join(f.roles, "_")
	case f.caller.at != nil:
		name += "_before_" + f.caller.at.word()
	}
	return name
}

// loopName returns the name of the rec at s. In a called protocol, it starts with
// the name of the frame.
func (x *expansion) loopName(s state) string {
	if s.in == x.firstFrame[x.root] {
		return s.at.name.Text
	}
	return s.in.name + "_" + s.at.name.Text
}

// continuationName names a node that the source leaves unnamed, in case several
// branches go on to it.
func continuationName(s state) string {
	if s.at.kind == choice {
		return s.role(0) + "_chooses"
	}
	return "Then_" + s.at.word()
}

// word returns a word that s has in the source: its label, its name or "choice".
func (s *statement) word() string {
	word := cmp.Or(s.name.Text, "choice")
	if s.kind == transfer {
		word = cmp.Or(s.message.label.Text, "blank")
	}
	return word[strings.LastIndexByte(word, '.')+1:]
}
