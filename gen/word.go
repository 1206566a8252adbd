package gen

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/theory"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// goWord turns a word of the protocol into part of a Go name: login_ok gives
// LoginOk. An underscore stays between digits, so that v1_1 is not v11.
func goWord(word string) string {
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
	if b.Len() == 0 {
		return "Blank"
	}
	return b.String()
}

// exported is goWord for the start of a name. One that has no capital, such as
// a number or a Chinese word, gets an X.
func exported(word string) string {
	word = goWord(word)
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

// labelWord is the part of a method's name that follows Send or Recv.
func labelWord(m *theory.Message) string {
	if m.Label == "" {
		return ""
	}
	return goWord(m.Label)
}

// fieldName returns the name of a message's i'th field, written or not.
func fieldName(m *theory.Message, i int) string {
	switch name := m.Fields[i].Name; {
	case name != "" && name != "_":
		return name
	case len(m.Fields) == 1:
		return "value"
	}
	return "value" + strconv.Itoa(i+1)
}

// structFields returns the names of a message's fields as members of a struct.
func structFields(m *theory.Message) []string {
	taken := scope{goapi.NextField: true}
	names := make([]string, len(m.Fields))
	for i := range names {
		names[i] = taken.fresh(exported(fieldName(m, i)))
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
