// Package randcomment puts comments at random places in .mpst text, for tests.
package randcomment

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
)

// piece matches what no comment may be put inside: a comment, a string, a word, or
// a symbol.
var piece = regexp.MustCompile(`//[^\n]*\n|(?s:/\*.*?\*/)|"[^"\n]*"|` + "`[^`]*`" + `|[\pL\pN\pM_.]+|[-+<>=!&|]+|(?s:.)`)

// Add returns src with comments and line breaks at random places between
// its tokens. Most comments have their own text, so that one cannot pass for another.
func Add(src string, random *rand.Rand) string {
	forms := []string{" // %d\n", "\n// %d\n", "\n\n// %d\n\n", " /* %d */ ", "\n/* %d */ ", " /* %d\n c */ ", " // same\n", "\n// same\n", " /**/ ", "\n//\n", "\n"}
	pieces := piece.FindAllString(src, -1)
	for i := range 1 + random.IntN(len(pieces)/4+1) {
		form := forms[random.IntN(len(forms))]
		if strings.Contains(form, "%d") {
			form = fmt.Sprintf(form, i)
		}
		pieces[random.IntN(len(pieces))] += form
	}
	return strings.Join(pieces, "")
}
