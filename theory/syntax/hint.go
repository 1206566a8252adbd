package syntax

import (
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// Many syntax errors are habits from another language. This file looks for those of
// habit.go in the text around an error, after parsing, and gives a hint that says what
// to write. So the parser itself needs to know only its own grammar.

// habitPatterns compiles the habits when the first error needs them.
var habitPatterns = sync.OnceValue(func() (patterns []*regexp.Regexp) {
	// The first two pairs keep a space inside a character class as it is.
	expand := strings.NewReplacer("_, ]", "_, ]", "_ ]", "_ ]", "W", `[\pL\pN_]+`, " ", `\s*`, "‸", `\x00`)
	for _, h := range habits {
		patterns = append(patterns, regexp.MustCompile(expand.Replace(h.pattern)))
	}
	return patterns
})

// addHints gives a hint to each of the syntax errors in source that looks like a
// habit. If the whole file is in another language, it keeps only the first error.
func addHints(errors theory.Diagnostics, source string) theory.Diagnostics {
	if hint := languageHint(source); hint != "" && errors[0].Code != fault.Encoding {
		errors[0].Hint = hint
		return errors[:1]
	}
	line, rest := 1, source
	for _, d := range errors {
		for ; line < d.Pos.Line; line++ {
			_, rest, _ = strings.Cut(rest, "\n")
		}
		if d.Code == fault.Syntax {
			faulty, _, _ := strings.Cut(rest, "\n")
			explainHabit(d, markColumn(faulty, d.Pos.Column))
		}
	}
	return errors
}

// languageHint says what to do with a source that is not .mpst at all, or returns "".
func languageHint(source string) string {
	for _, format := range foreignFormats {
		if strings.HasPrefix(strings.TrimSpace(source), format.start) {
			return format.hint
		}
	}
	if text.Detect([]byte(source)) == text.Scribble {
		return "this looks like Scribble: give the file the extension .scr, and mpstgen fmt converts it"
	}
	return ""
}

// hintContext is how many characters on each side of an error are matched.
const hintContext = 120

// markColumn returns the part of a line around a column, with a NUL at the column.
// No source has a NUL of its own.
func markColumn(line string, column int) string {
	var b strings.Builder
	at := 0
	for _, r := range line {
		at++
		if at == column {
			b.WriteByte(0)
		} else if at > column+hintContext {
			break
		}
		if at >= column-hintContext {
			b.WriteRune(r)
		}
	}
	if at < column {
		b.WriteByte(0)
	}
	return b.String()
}

// explainHabit gives d the hint and the fix of the first habit that matches its line
// at the mark, if there is one.
func explainHabit(d *theory.Diagnostic, marked string) {
	mark := strings.IndexByte(marked, 0)
	for i, pattern := range habitPatterns() {
		for _, match := range pattern.FindAllStringSubmatchIndex(marked, -1) {
			if mark < match[0] || mark >= match[1] {
				continue
			}
			expand := func(template string) string {
				return strings.ReplaceAll(string(pattern.ExpandString(nil, template, marked, match)), "\x00", "")
			}
			d.Hint, d.Fix = expand(habits[i].hint), nil
			if habits[i].fix != noFix {
				from, to := d.Pos, d.Pos
				from.Column -= utf8.RuneCountInString(marked[match[0]:mark])
				to.Column += utf8.RuneCountInString(marked[mark+1 : match[1]])
				d.Fix = fault.Replace(from, to, expand(habits[i].fix))
			}
			return
		}
	}
}
