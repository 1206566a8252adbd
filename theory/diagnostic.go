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

// A Diagnostic is a fault in the input, the witness of a negative verdict, or a
// warning.
type Diagnostic struct {
	Pos     Pos
	Message string
	// Run leads from the start to the fault. Loop, if any, can then repeat
	// for ever.
	Run, Loop []Step
	// Notes are lines of detail, and Hint says what would mend the fault.
	Notes []string
	Hint  string

	// Code names the kind of fault, for programs. It may be empty.
	Code     Code
	Severity Severity
	// End is the place just after the text at fault, which starts at Pos. If End
	// is no place, that text is the word at Pos.
	End Pos
	// Related holds the places that the Notes speak of. Error does not print
	// them, since the Notes do.
	Related []Related
	// Orders is set for a race. It holds two ways to go on after Run, in which
	// the messages of two senders reach one receiver in different orders.
	Orders [2][]Step
	// Fix, if not nil, is a change that an editor can offer.
	Fix *Fix
}

// A Code names a kind of diagnostic, in lower-case words joined by hyphens. A
// code stays the same when the wording of a message changes.
type Code string

// A Severity says whether a diagnostic refuses the input.
type Severity int

// The severities.
const (
	SeverityError   Severity = iota // the input is refused
	SeverityWarning                 // the input is accepted, but may not say what was meant
)

// String returns "error" or "warning".
func (s Severity) String() string {
	if s == SeverityWarning {
		return "warning"
	}
	return "error"
}

// A Related is a place that helps to explain a diagnostic.
type Related struct {
	Pos     Pos
	Message string
}

// A Fix is a change to the source that follows the hint of a diagnostic.
type Fix struct {
	Title string // such as "mark shipping optional"
	Edits []Edit
	// Optional, if not empty, is a role to mark optional in the declaration that
	// was checked. That change is not among the Edits, because a graph does not
	// show whether the source has a list of roles.
	Optional string
}

// An Edit replaces the text from Pos up to End. If the two are equal, it inserts.
type Edit struct {
	Pos, End Pos
	Text     string
}

// AddNote adds a line of detail about the place pos: to the Notes, with the
// place written after it, and to Related.
func (d *Diagnostic) AddNote(pos Pos, text string) {
	d.Notes = append(d.Notes, text+d.at(pos))
	d.relate(pos, text)
}

// relate adds pos to the related places of d, unless it is no place.
func (d *Diagnostic) relate(pos Pos, text string) {
	if pos.Line != 0 {
		d.Related = append(d.Related, Related{pos, text})
	}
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
	if d.Severity == SeverityWarning {
		b.WriteString("warning: ")
	}
	b.WriteString(d.Message)
	for _, line := range d.Details() {
		b.WriteString("\n\t" + line)
	}
	return b.String()
}

// Details returns the lines that Error prints below the message: the runs, the
// notes and the hint. The steps of a run are indented by a tab.
func (d *Diagnostic) Details() []string {
	lines := appendSteps(nil, "after this run:", d.Run)
	lines = appendSteps(lines, "this loop can repeat for ever:", d.Loop)
	lines = appendSteps(lines, "the messages can be sent in this order:", d.Orders[0])
	lines = appendSteps(lines, "or in this order:", d.Orders[1])
	lines = append(lines, d.Notes...)
	if d.Hint != "" {
		lines = append(lines, "hint: "+d.Hint)
	}
	return lines
}

// shownSteps is how many steps are printed from each end of a long run.
const shownSteps = 20

// appendSteps appends the title and one line for each step, if there are any.
func appendSteps(lines []string, title string, steps []Step) []string {
	if len(steps) > 0 {
		lines = append(lines, title)
	}
	for i := 0; i < len(steps); i++ {
		if hidden := len(steps) - 2*shownSteps; i == shownSteps && hidden > 1 {
			lines = append(lines, fmt.Sprintf("\t... %d more messages ...", hidden))
			i += hidden
		}
		lines = append(lines, fmt.Sprintf("\t%s%s", steps[i], place(steps[i].Pos)))
	}
	return lines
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
