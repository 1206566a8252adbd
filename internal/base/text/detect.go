package text

import (
	"regexp"
	"strings"
)

// A Language is one of the languages in which protocols are written.
type Language int

// The languages. Scribble includes nuscr.
const (
	Mpst Language = iota
	Scribble
	Mpstk
)

var (
	leadingComment = regexp.MustCompile(`^(//[^\n]*|#[^\n]*|(?s:/\*.*?\*/))`)

	scribbleStart = regexp.MustCompile(`^(\(\*|(module|import)\s+[\pL\pN_.]+\s*(;|\sas\s)|(type|data|sig)\s*<` +
		`|(aux|explicit|timed|global|local|nested)\s+(aux|explicit|timed|global|protocol)\s` +
		`|(global|protocol)\s+[\pL\pN_]+\s*(<|\(\s*(reliable\s+)?role\s+[\pL\pN_]))`)
	mpstStart  = regexp.MustCompile(`^((sub)?protocol|context|session|import)[\s("]`)
	mpstkStart = regexp.MustCompile(`^(!?\s*[\pL\pN_]+\s*\[[\pL\pN_\s]+\]\s*:|(rec|μ|µ)?\s*\()`)

	// typeToken matches the parts of a global type that tell its language, and those
	// in which the same characters tell nothing: comments, strings and loop heads.
	typeToken = regexp.MustCompile(`//[^\n]*|(?s:/\*.*?(\*/|$))|"(\\.|[^"\\\n])*"|` + "`[^`]*`" + `|(\brec\s|μ|µ)\s*[\pL\pN\pM_]+\s*\.|[()\[\].;#]`)
)

// detectWindow is how many bytes Detect reads after the leading comments.
const detectWindow = 16 << 10

// Detect tells the language of a file from how it begins. If nothing points to
// another language, or the file is not text, the answer is Mpst.
func Detect(src []byte) Language {
	s, _ := Decode(src)
	hashComment := false
	for {
		s = strings.TrimLeftFunc(s, IsSpace)
		comment := leadingComment.FindString(s)
		if comment == "" {
			break
		}
		s, hashComment = s[len(comment):], hashComment || comment[0] == '#'
	}
	switch s = s[:min(len(s), detectWindow)]; {
	case scribbleStart.MatchString(s):
		return Scribble
	case mpstStart.MatchString(s):
		return Mpst
	case mpstkStart.MatchString(s):
		return Mpstk
	}
	return detectGlobalType(s, hashComment)
}

// detectGlobalType tells the language of a global type with no declaration around
// it, which both .mpst and mpstk allow. The first separator decides: ";" in .mpst,
// and "." in mpstk, whose comments start with "#".
func detectGlobalType(s string, hashComment bool) Language {
	if !strings.Contains(s, "->") && !strings.ContainsAny(s, "→⟶") {
		return Mpst
	}
	depth := 0
	for _, token := range typeToken.FindAllString(s, -1) {
		switch {
		case token == "(" || token == "[":
			depth++
		case token == ")" || token == "]":
			depth--
		case depth == 0 && token == ";":
			return Mpst
		case depth == 0 && (token == "." || token == "#"):
			return Mpstk
		}
	}
	if hashComment {
		return Mpstk
	}
	return Mpst
}
