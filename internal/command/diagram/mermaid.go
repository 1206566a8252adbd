package diagram

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/theory"
)

// mermaidMachine writes a flowchart, which unlike a state diagram has quoted text.
func mermaidMachine(m *machine) []byte {
	var b bytes.Buffer
	b.WriteString("flowchart TD\n    start((\" \")) --> s0\n    style start fill:#333,stroke:#888\n")
	for i, s := range m.states {
		switch {
		case s.end:
			fmt.Fprintf(&b, "    s%d(((\"end\")))\n", i)
		case s.name == "":
			fmt.Fprintf(&b, "    s%d((\" \"))\n", i)
		default:
			fmt.Fprintf(&b, "    s%d([\"%s\"])\n", i, mermaidText(s.name))
		}
	}
	for _, a := range m.arrows {
		text, line, head, helper := a.text(mermaidText, "<br>"), "---", "-->", "t"
		if a.isLoss {
			line, head, helper = "-.-", "-.->", "l"
		}
		if a.from != a.to {
			fmt.Fprintf(&b, "    s%d %s|\"%s\"| s%d\n", a.from, head, text, a.to)
			continue
		}
		// Mermaid leaves no room for the text of a loop, so the loop passes through
		// a node that has the text and no border.
		helper += strconv.Itoa(a.from)
		fmt.Fprintf(&b, "    s%d %s %s[\"%s\"] %s s%d\n", a.from, line, helper, text, head, a.from)
		fmt.Fprintf(&b, "    style %s fill:none,stroke:none\n", helper)
	}
	return b.Bytes()
}

// maxIndent bounds the indentation of nested frames, which keeps the size of the
// text linear in the number of rows.
const maxIndent = 16

// mermaidSequence writes the rows of p as a sequenceDiagram.
func mermaidSequence(p *theory.Protocol, rows []row) []byte {
	var b bytes.Buffer
	b.WriteString("sequenceDiagram\n")
	for i, r := range p.Roles {
		fmt.Fprintf(&b, "    participant r%d as %s\n", i, mermaidText(roleName(r)))
	}
	depth := 1
	line := func(depth int, format string, args ...any) {
		fmt.Fprintf(&b, strings.Repeat("    ", min(depth, maxIndent))+format+"\n", args...)
	}
	for _, r := range rows {
		switch text := mermaidText(r.text); r.kind {
		case rowMessage:
			line(depth, "r%d->>r%d: %s", r.from, r.to, text)
		case rowLoss:
			line(depth, "r%d--xr%d: %s", r.from, r.to, text)
		case rowLoop, rowEach, rowAlt:
			line(depth, "%s%s", frameKeywords[r.kind], text)
			depth++
		case rowElse:
			line(depth-1, "%s%s", frameKeywords[r.kind], text)
		case rowClose:
			depth--
			line(depth, "end")
		default:
			line(depth, "Note over r0,r%d: %s", len(p.Roles)-1, text)
		}
	}
	return b.Bytes()
}

// mermaidText writes as an entity each character that Mermaid could take for its
// own syntax, Markdown, HTML or mathematics.
func mermaidText(s string) string {
	var b strings.Builder
	for i, r := range s {
		if _, size := utf8.DecodeRuneInString(s[i:]); isPlain(s[:i], r, s[i+size:]) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}

// isPlain reports whether Mermaid draws r as it is, between the texts before and after.
func isPlain(before string, r rune, after string) bool {
	isAlnum := func(r rune, _ int) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	switch r {
	case ' ': // "direction LR" is a statement even between quotes
		return !strings.HasSuffix(before, "direction")
	case '(':
		return !strings.HasSuffix(before, "]")
	case ':':
		return strings.HasPrefix(after, " ")
	case '_':
		return isAlnum(utf8.DecodeLastRuneInString(before)) && isAlnum(utf8.DecodeRuneInString(after))
	}
	return isAlnum(r, 0) || strings.ContainsRune(")[],.!?→", r)
}
