package theory

import (
	"cmp"
	"fmt"
	"strings"
)

// A Pos is a place in a source file. Lines and columns count from 1, columns
// in characters. The zero Pos is no place.
type Pos struct {
	File         string
	Line, Column int
}

// String returns p as file:line:column, leaving out what is unknown.
func (p Pos) String() string {
	if p.Line == 0 {
		return p.File
	}
	return strings.TrimPrefix(fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column), ":")
}

// Compare orders two places in one file, as [cmp.Compare] does.
func (p Pos) Compare(q Pos) int {
	return cmp.Or(cmp.Compare(p.Line, q.Line), cmp.Compare(p.Column, q.Column))
}

// Before reports whether p comes earlier in its file than q.
func (p Pos) Before(q Pos) bool { return p.Compare(q) < 0 }

// A Step is one message of a run.
type Step struct {
	From, To string
	*Message
}

// String returns s as a protocol would write it.
func (s Step) String() string {
	if s.Label == "" {
		return fmt.Sprintf("%s -> %s %s", s.From, s.To, s.Message)
	}
	return fmt.Sprintf("%s -> %s: %s", s.From, s.To, s.Message)
}

// A Diagnostic is a fault in the input, or the witness of a negative verdict.
type Diagnostic struct {
	Pos     Pos
	Message string
	// Run leads from the start to the fault. Loop, if any, can then repeat
	// for ever.
	Run, Loop []Step
	// Notes are lines of detail, and Hint says what would mend the fault.
	Notes []string
	Hint  string
}

// Errorf returns a diagnostic at pos with a formatted message.
func Errorf(pos Pos, format string, args ...any) *Diagnostic {
	return &Diagnostic{Pos: pos, Message: fmt.Sprintf(format, args...)}
}

// Error returns the position and the message, then the details, indented.
func (d *Diagnostic) Error() string {
	var b strings.Builder
	if at := d.Pos.String(); at != "" {
		b.WriteString(at + ": ")
	}
	b.WriteString(d.Message)
	writeSteps(&b, "after this run:", d.Run)
	writeSteps(&b, "this loop can repeat for ever:", d.Loop)
	for _, note := range d.Notes {
		b.WriteString("\n\t" + note)
	}
	if d.Hint != "" {
		b.WriteString("\n\thint: " + d.Hint)
	}
	return b.String()
}

// shownSteps is how many steps are printed from each end of a long run.
const shownSteps = 20

func writeSteps(b *strings.Builder, title string, steps []Step) {
	if len(steps) > 0 {
		b.WriteString("\n\t" + title)
	}
	for i := 0; i < len(steps); i++ {
		if hidden := len(steps) - 2*shownSteps; i == shownSteps && hidden > 1 {
			fmt.Fprintf(b, "\n\t\t... %d more messages ...", hidden)
			i += hidden
		}
		fmt.Fprintf(b, "\n\t\t%s%s", steps[i], place(steps[i].Pos))
	}
}

// place returns " (line:column)" for use in a note, or nothing for no place.
func place(p Pos) string {
	if p.Line == 0 {
		return ""
	}
	return fmt.Sprintf(" (%d:%d)", p.Line, p.Column)
}

// Diagnostics is a list of independent faults.
type Diagnostics []*Diagnostic

// Error returns the diagnostics one below the other.
func (ds Diagnostics) Error() string {
	texts := make([]string, len(ds))
	for i, d := range ds {
		texts[i] = d.Error()
	}
	return strings.Join(texts, "\n")
}

// Err returns ds as an error, or nil if it is empty.
func (ds Diagnostics) Err() error {
	if len(ds) == 0 {
		return nil
	}
	return ds
}
