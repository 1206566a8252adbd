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

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// A Printer prints errors.
type Printer struct {
	out     io.Writer
	colour  bool
	sources map[string][]byte
	lines   map[string][]string // of the sources that have been quoted

	// The last line that was quoted, as one long line may have many faults.
	quoted theory.Pos
	runes  []rune
}

// New returns a printer to out. It uses colour if out is a terminal, unless
// NO_COLOR is set.
func New(out *os.File) *Printer { return newPrinter(out, term.IsTerminal(int(out.Fd()))) }

func newPrinter(out io.Writer, terminal bool) *Printer {
	colour := terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	return &Printer{out: out, colour: colour, sources: map[string][]byte{}, lines: map[string][]string{}}
}

// AddSource lets the printer quote a file.
func (p *Printer) AddSource(name string, src []byte) { p.sources[name] = src }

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

// The terminal's styles.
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

func (p *Printer) diagnostic(d *theory.Diagnostic) {
	lines := strings.Split(d.Error(), "\n")
	fmt.Fprintln(p.out, p.paint(bold, lines[0]))
	if line, gap, ok := p.excerpt(d.Pos); ok {
		number := fmt.Sprintf("%5d", d.Pos.Line)
		fmt.Fprintf(p.out, "%s | %s\n%*s | %s%s\n", number, line, len(number), "", gap, p.paint(red, "^"))
	}
	for _, line := range lines[1:] {
		if hint, ok := strings.CutPrefix(line, "\thint:"); ok {
			line = "\t" + p.paint(cyan, "hint:") + hint
		}
		fmt.Fprintln(p.out, line)
	}
}

// reach is how many characters of a long line are shown on each side of the caret.
const reach = 80

// excerpt returns the line at pos, and blanks as wide as what precedes pos.
func (p *Printer) excerpt(pos theory.Pos) (line, gap string, ok bool) {
	if p.lines[pos.File] == nil {
		source, _ := text.Decode(p.sources[pos.File])
		p.lines[pos.File] = strings.Split(source, "\n")
	}
	lines := p.lines[pos.File]
	if pos.Line < 1 || pos.Line > len(lines) || lines[pos.Line-1] == "" {
		return "", "", false
	}
	if at := (theory.Pos{File: pos.File, Line: pos.Line}); at != p.quoted {
		p.quoted, p.runes = at, []rune(text.Comment(lines[pos.Line-1]))
	}
	runes := p.runes
	column := min(max(pos.Column-1, 0), len(runes))
	from, to := max(column-reach, 0), min(column+reach, len(runes))
	var shown, blanks strings.Builder
	if from > 0 {
		shown.WriteString("...")
		blanks.WriteString("   ")
	}
	for i := from; i < to; i++ {
		r := runes[i]
		if r != '\t' && !unicode.IsPrint(r) {
			r = ' ' // a file must not steer the terminal
		}
		if shown.WriteRune(r); i < column {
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
