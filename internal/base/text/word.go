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

// IsSpace reports whether r only parts words. That takes in the non-breaking
// and zero-width spaces that come with pasted text.
func IsSpace(r rune) bool {
	return unicode.IsSpace(r) || r == '\u200b' || r == '\u2060' || r == '\ufeff'
}

// NameOf returns the word that names a declaration after its file.
func NameOf(filename string) string {
	base := filepath.Base(filename)
	base = strings.TrimSuffix(base, filepath.Ext(base))
	words := strings.FieldsFunc(base, func(r rune) bool { return !IsWordRune(r) })
	if len(words) == 0 {
		return "Protocol"
	}
	return strings.Join(words, "_")
}
