// Package source keeps the text of the files that a command has read, so that a
// position in a diagnostic can be turned back into a line or a word.
package source

import (
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// A Set holds files by the names that positions give them. The zero Set is empty.
// It is not safe for concurrent use.
type Set struct {
	files map[string]*file
}

// A file is decoded only when one of its lines is first asked for, since most
// files have no diagnostic.
type file struct {
	bytes []byte
	lines []string
	// runes holds the lines that have been asked for, by number. One long line may
	// have many diagnostics, and is then converted only once.
	runes map[int][]rune
}

// Add stores a file, in place of any other of that name.
func (s *Set) Add(name string, bytes []byte) {
	if s.files == nil {
		s.files = map[string]*file{}
	}
	s.files[name] = &file{bytes: bytes}
}

// Line returns the characters of the line that pos is on, without the line end.
// It returns nil if the set has no such file or line.
func (s *Set) Line(pos theory.Pos) []rune {
	f := s.files[pos.File]
	if f == nil {
		return nil
	}
	if f.lines == nil {
		decoded, _ := text.Decode(f.bytes) // a file that cannot be decoded has no lines to show
		f.lines, f.runes = strings.Split(decoded, "\n"), map[int][]rune{}
	}
	if pos.Line < 1 || pos.Line > len(f.lines) {
		return nil
	}
	if f.runes[pos.Line] == nil {
		f.runes[pos.Line] = []rune(text.Comment(f.lines[pos.Line-1]))
	}
	return f.runes[pos.Line]
}

// WordEnd returns the position just after the word that starts at pos. Any other
// character counts as a word by itself. At the end of a line the result is pos.
func (s *Set) WordEnd(pos theory.Pos) theory.Pos {
	line, end := s.Line(pos), pos
	if pos.Column < 1 || pos.Column > len(line) {
		return pos
	}
	for end.Column <= len(line) && text.IsWordRune(line[end.Column-1]) {
		end.Column++
	}
	end.Column = max(end.Column, pos.Column+1)
	return end
}

// SetEnds gives each diagnostic that has no End the end of the word at its Pos.
func (s *Set) SetEnds(diagnostics theory.Diagnostics) {
	for _, d := range diagnostics {
		if d.End.Line == 0 {
			d.End = s.WordEnd(d.Pos)
		}
	}
}
