package version

import (
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// MatchFields pairs the fields of two versions of one message. For each field of
// a it returns the index of the same field in b, or -1 if b lacks it. It returns
// false if a field has different types in the two.
//
// Fields match by name, or by position where one of the two has no name. A plain
// renaming also matches by position: that is when both messages have the same
// types in the same order, and no name has moved. Matching by name would then
// silently drop the value of each renamed field.
func MatchFields(a, b *theory.Message) (inB []int, ok bool) {
	renamed := a.SamePayload(b) && MovedField(a, b) == ""
	inB = slices.Repeat([]int{-1}, len(a.Fields))
	for i, f := range a.Fields {
		if j := indexOfField(b, f); j >= 0 {
			inB[i] = j
		} else if i < len(b.Fields) && indexOfField(a, b.Fields[i]) < 0 && (renamed || !isNamed(f) || !isNamed(b.Fields[i])) {
			inB[i] = i
		}
		if inB[i] >= 0 && b.Fields[inB[i]].Type != f.Type {
			return nil, false
		}
	}
	return inB, true
}

// MovedField returns the first name that a and b give to fields at different
// positions, or "" if there is none.
func MovedField(a, b *theory.Message) string {
	for i, f := range a.Fields {
		if j := indexOfField(b, f); j >= 0 && j != i {
			return f.Name
		}
	}
	return ""
}

// WithFieldNames returns m as a protocol would write it, such as Add(x int, y int).
func WithFieldNames(m *theory.Message) string {
	if m.Label == "" || len(m.Fields) == 0 {
		return m.String()
	}
	fields := make([]string, len(m.Fields))
	for i, f := range m.Fields {
		fields[i] = strings.TrimPrefix(f.Name+" "+f.Type, " ")
	}
	return m.Label + "(" + strings.Join(fields, ", ") + ")"
}

// indexOfField returns the index of the field of m that has the name of f. It
// returns -1 if there is none, or if f has no name.
func indexOfField(m *theory.Message, f theory.Field) int {
	if !isNamed(f) {
		return -1
	}
	return slices.IndexFunc(m.Fields, func(other theory.Field) bool { return other.Name == f.Name })
}

func isNamed(f theory.Field) bool { return f.Name != "" && f.Name != "_" }
