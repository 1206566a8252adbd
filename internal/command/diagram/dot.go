package diagram

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
)

// dotMachine writes m as a directed graph, for Graphviz to lay out.
func dotMachine(m *machine) []byte {
	var b bytes.Buffer
	fmt.Fprintf(&b, "digraph {\n\tgraph [label=%s, labelloc=t, fontname=Helvetica];\n", dotText(m.title))
	b.WriteString("\tnode [shape=circle, label=\"\", width=0.2, height=0.2, fontname=Helvetica, fontsize=12];\n")
	b.WriteString("\tedge [fontname=Helvetica, fontsize=12];\n")
	b.WriteString("\tstart [shape=point, width=0.1];\n\tstart -> s0;\n")
	for i, s := range m.states {
		if s.end {
			fmt.Fprintf(&b, "\ts%d [shape=doublecircle];\n", i)
		} else if s.name != "" {
			fmt.Fprintf(&b, "\ts%d [shape=box, style=rounded, label=%s];\n", i, dotText(s.name))
		}
	}
	for _, a := range m.arrows {
		text := a.text(func(m string) string { return dotText(" " + m + " ") }, ` + "\n" + `)
		style := ""
		if a.isLoss {
			style = ", style=dashed"
		}
		fmt.Fprintf(&b, "\ts%d -> s%d [label=%s%s];\n", a.from, a.to, text, style)
	}
	b.WriteString("}\n")
	return b.Bytes()
}

// maxQuoted is the length at which a label is split into several quoted strings.
// Graphviz reads at most 16 KiB between two quotes.
const maxQuoted = 8 << 10

// dotText quotes a label. Graphviz expands entities and backslashes even there.
func dotText(s string) string {
	var b strings.Builder
	b.WriteByte('"')
	opened := 0
	for _, r := range s {
		if b.Len()-opened > maxQuoted {
			b.WriteString(`" + "`)
			opened = b.Len()
		}
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r == '&':
			b.WriteString("&amp;")
		case unicode.IsControl(r):
			b.WriteByte(' ')
		default:
			b.WriteRune(r)
		}
	}
	return b.String() + `"`
}
