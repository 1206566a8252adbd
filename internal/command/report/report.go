// Package report prints errors for people: each diagnostic with its source line
// and a caret, in colour on a terminal.
package report

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"golang.org/x/term"

	"github.com/mpstgen/mpstgen/internal/command/source"
	"github.com/mpstgen/mpstgen/theory"
)

// A Printer prints errors, and quotes the files of a source set.
type Printer struct {
	out     io.Writer
	colour  bool
	sources *source.Set
}

// New returns a printer to out. It uses colour if out is a terminal, unless
// NO_COLOR is set.
func New(out *os.File, sources *source.Set) *Printer {
	return newPrinter(out, term.IsTerminal(int(out.Fd())), sources)
}

func newPrinter(out io.Writer, terminal bool, sources *source.Set) *Printer {
	colour := terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	return &Printer{out: out, colour: colour, sources: sources}
}

// AddSource lets the printer quote a file.
func (p *Printer) AddSource(name string, src []byte) { p.sources.Add(name, src) }

// Print prints each of the errors that err holds.
func (p *Printer) Print(err error) {
	switch err := err.(type) {
	case theory.Diagnostics:
		for _, d := range err {
			p.diagnostic(d)
		}
	case interface{ Unwrap() []error }:
		for _, err := range err.Unwrap() {
			p.Print(err)
		}
	default:
		fmt.Fprintf(p.out, "mpstgen: %v\n", err)
	}
}

// The ANSI codes of the styles.
const (
	bold = "1"
	red  = "1;31"
	cyan = "36"
)

func (p *Printer) paint(style, s string) string {
	if !p.colour {
		return s
	}
	return "\x1b[" + style + "m" + s + "\x1b[0m"
}

// diagnostic prints the headline of d, the line that it points at, and its details.
func (p *Printer) diagnostic(d *theory.Diagnostic) {
	headline := theory.Diagnostic{Pos: d.Pos, Severity: d.Severity, Message: d.Message}
	fmt.Fprintln(p.out, p.paint(bold, headline.Error()))
	if line, gap, ok := p.excerpt(d.Pos); ok {
		number := fmt.Sprintf("%5d", d.Pos.Line)
		fmt.Fprintf(p.out, "%s | %s\n%*s | %s%s\n", number, line, len(number), "", gap, p.paint(red, "^"))
	}
	withoutHint := *d
	withoutHint.Hint = ""
	for _, line := range withoutHint.Details() {
		fmt.Fprintf(p.out, "\t%s\n", line)
	}
	if d.Hint != "" {
		fmt.Fprintf(p.out, "\t%s %s\n", p.paint(cyan, "hint:"), d.Hint)
	}
}

// excerptRadius is how many characters of a long line are shown on each side of the caret.
const excerptRadius = 80

// excerpt returns the line at pos, and the white space that puts a caret below
// pos. It returns false if there is no line to show.
func (p *Printer) excerpt(pos theory.Pos) (line, gap string, ok bool) {
	runes := p.sources.Line(pos)
	if len(runes) == 0 {
		return "", "", false
	}
	column := min(max(pos.Column-1, 0), len(runes))
	from, to := max(column-excerptRadius, 0), min(column+excerptRadius, len(runes))
	var shown, blanks strings.Builder
	if from > 0 {
		shown.WriteString("...")
		blanks.WriteString("   ")
	}
	for i := from; i < to; i++ {
		r := runes[i]
		if r != '\t' && !unicode.IsPrint(r) {
			r = ' ' // the terminal would obey a control character
		}
		shown.WriteRune(r)
		if i < column {
			blanks.WriteString(blank(r))
		}
	}
	if to < len(runes) {
		shown.WriteString("...")
	}
	return shown.String(), blanks.String(), true
}

// blank returns white space that a terminal draws as wide as r.
func blank(r rune) string {
	switch {
	case r == '\t':
		return "\t"
	case unicode.Is(unicode.Mn, r):
		return ""
	case unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul):
		return "  "
	}
	return " "
}
