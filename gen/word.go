package gen

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/theory"
)

// A style turns the words of a protocol into Go names. Users' code is written
// against those names, so what a style returns must never change.
type style struct {
	// short is [Protocol.ShortNames].
	short bool
}

// word turns a word of the protocol into part of a Go name: login_ok gives
// LoginOk. An underscore stays between digits, so that v1_1 is not v11.
func (s style) word(word string) string {
	var b strings.Builder
	var last rune
	upper := true
	for _, r := range word {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			// Go allows no combining mark in a name, so spell it out.
			if upper = true; r != '_' {
				b.WriteString("U" + strconv.FormatInt(int64(r), 16))
			}
			continue
		}
		if upper && unicode.IsDigit(last) && unicode.IsDigit(r) {
			b.WriteByte('_')
		} else if upper {
			r = unicode.ToUpper(r)
		}
		b.WriteRune(r)
		last, upper = r, false
	}
	switch {
	case b.Len() == 0:
		return "Blank"
	case s.short:
		return withInitialisms(b.String())
	}
	return b.String()
}

// exported is word for the start of a name. One that has no capital, such as a
// number or a Chinese word, gets an X.
func (s style) exported(word string) string {
	word = s.word(word)
	if first, _ := utf8.DecodeRuneInString(word); !unicode.IsUpper(first) {
		return "X" + word
	}
	return word
}

func unexported(name string) string {
	first, size := utf8.DecodeRuneInString(name)
	if lower := unicode.ToLower(first); lower != first {
		return string(lower) + name[size:]
	}
	return "x" + name
}

// label returns the word for the label of m, or "" if m is a value message.
func (s style) label(m *theory.Message) string {
	if m.Label == "" {
		return ""
	}
	return s.word(m.Label)
}

// transition returns the word that tells t from the other transitions of its
// state, or "" if t is a value message.
func (s style) transition(t *machine.Transition) string {
	switch {
	case t.Kind == machine.Lost:
		return goapi.LostCase
	case t.Kind == machine.Closed:
		return goapi.ClosedCase
	case t.Kind == machine.Each:
		return goapi.EachMethod
	case !t.SharedLabel:
		return s.label(t.Message)
	case t.Kind == machine.Send:
		return s.label(t.Message) + "To" + s.word(t.Peer)
	}
	return s.label(t.Message) + "From" + s.word(t.Peer)
}

// caseWord returns what follows the state's name in the struct for t. A value
// message has such a struct only if its state can also be closed.
func (s style) caseWord(t *machine.Transition) string {
	if t.IsValue() {
		return "Value"
	}
	return s.transition(t)
}

// fieldName returns the name of a message's i'th field, written or not.
func fieldName(m *theory.Message, i int) string {
	if name := m.Fields[i].Name; name != "" && name != "_" {
		return name
	}
	return goapi.UnnamedField(i, len(m.Fields))
}

// structFields returns the names of a message's fields as members of a struct.
func (s style) structFields(m *theory.Message) []string {
	taken := scope{goapi.NextField: true}
	names := make([]string, len(m.Fields))
	for i := range names {
		names[i] = taken.fresh(s.exported(fieldName(m, i)))
	}
	return names
}

// A scope is a set of Go names that are in use.
type scope map[string]bool

// fresh takes name, with underscores added until it is not in use.
func (s scope) fresh(name string) string {
	for s[name] {
		name += "_"
	}
	s[name] = true
	return name
}
