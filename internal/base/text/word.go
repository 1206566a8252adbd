package text

import (
	"path/filepath"
	"strings"
	"unicode"
)

// IsWordRune reports whether r may be part of a name, a role or a label.
func IsWordRune(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

// IsSpace reports whether r is white space. That includes the non-breaking
// and zero-width spaces that come with pasted text.
func IsSpace(r rune) bool {
	return unicode.IsSpace(r) || r == '\u200b' || r == '\u2060' || r == '\ufeff'
}

// NameOf returns the name of a declaration that is named after its file: the base
// name without its extension, with "_" for whatever cannot be part of a word.
func NameOf(filename string) string {
	base := filepath.Base(filename)
	base = strings.TrimSuffix(base, filepath.Ext(base))
	words := strings.FieldsFunc(base, func(r rune) bool { return !IsWordRune(r) })
	if len(words) == 0 {
		return "Protocol"
	}
	return strings.Join(words, "_")
}
