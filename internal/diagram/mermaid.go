package diagram

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"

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
	for _, a := range mergeSelfLoops(m.arrows) {
		fmt.Fprintf(&b, "    s%d -->|\"%s\"| s%d\n", a.from, a.text, a.to)
	}
	return b.Bytes()
}

// mergeSelfLoops escapes the arrows, and makes one of those from a state to
// itself, as Mermaid would draw only the last.
func mergeSelfLoops(arrows []arrow) []arrow {
	var merged []arrow
	var loops []string
	for i, a := range arrows {
		if a.text = mermaidText(a.text); a.from == a.to {
			loops = append(loops, a.text)
		} else {
			merged = append(merged, a)
		}
		if loops != nil && (i+1 == len(arrows) || arrows[i+1].from != a.from) {
			merged, loops = append(merged, arrow{a.from, a.from, strings.Join(loops, "<br>")}), nil
		}
	}
	return merged
}

// deepestIndent keeps the text linear in the number of rows.
const deepestIndent = 16

func mermaidSequence(p *theory.Protocol, rows []row) []byte {
	var b bytes.Buffer
	b.WriteString("sequenceDiagram\n")
	for i, r := range p.Roles {
		fmt.Fprintf(&b, "    participant r%d as %s\n", i, mermaidText(roleName(r)))
	}
	depth := 1
	line := func(depth int, format string, args ...any) {
		fmt.Fprintf(&b, strings.Repeat("    ", min(depth, deepestIndent))+format+"\n", args...)
	}
	for _, r := range rows {
		switch text := mermaidText(r.text); r.kind {
		case rowMessage:
			line(depth, "r%d->>r%d: %s", r.from, r.to, text)
		case rowLoop:
			line(depth, "loop %s", text)
			depth++
		case rowAlt:
			line(depth, "alt %s", text)
			depth++
		case rowElse:
			line(depth-1, "else %s", text)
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
	runes := []rune(s)
	isAlnum := func(i int) bool {
		return i >= 0 && i < len(runes) && (unicode.IsLetter(runes[i]) || unicode.IsDigit(runes[i]))
	}
	for i, r := range runes {
		last := i+1 == len(runes)
		switch {
		case isAlnum(i), strings.ContainsRune(" ()[],.!?→", r),
			r == '_' && isAlnum(i-1) && isAlnum(i+1),
			r == ':' && !last && runes[i+1] == ' ':
			b.WriteRune(r)
		default:
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}
