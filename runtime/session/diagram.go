package session

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// A Diagram records a run as a Mermaid sequence diagram. Pass its Observe
// method to [WithObserver]. The zero value is ready to use.
type Diagram struct {
	mu     sync.Mutex
	roles  []string
	arrows strings.Builder
}

// Observe adds a message to the diagram, or a loss as a dashed, crossed arrow.
func (d *Diagram) Observe(e Event) {
	d.mu.Lock()
	defer d.mu.Unlock()
	arrow := "->>"
	if e.Lost != nil {
		arrow = "--x"
	}
	fmt.Fprintf(&d.arrows, "\tr%d%sr%d: %s\n", d.number(e.From), arrow, d.number(e.To), mermaidText(e.content(shortened)))
}

// number returns the index of a role among the participants, and adds it if need be.
func (d *Diagram) number(role string) int {
	if i := slices.Index(d.roles, role); i >= 0 {
		return i
	}
	d.roles = append(d.roles, role)
	return len(d.roles) - 1
}

// String returns the diagram of the messages so far.
func (d *Diagram) String() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	var b strings.Builder
	b.WriteString("sequenceDiagram\n")
	for i, role := range d.roles {
		fmt.Fprintf(&b, "\tparticipant r%d as %s\n", i, mermaidText(role))
	}
	return b.String() + d.arrows.String()
}

// mermaidText writes as entities all that Mermaid could take for its syntax.
func mermaidText(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" _.,=()[]-+/", r) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}
