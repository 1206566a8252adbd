package syntax

import (
	"math"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// A printer writes lines of code, and places the comments between them by their
// positions in the source.
//
// The layout changes which comments stand above or beside a message, and that
// decides the message's documentation. So the printer is told the doc of each thing
// that can have one. It parts any other comment from that thing: by a blank line,
// or by giving the comment a line of its own.
type printer struct {
	out      []byte
	comments []Comment          // those not yet printed
	lines    map[theory.Pos]int // from renumber

	blankLineDue bool
	// lineClosed says that no comment can be added to the current line.
	lineClosed bool
	// source is the position of the current line's code, or of its first message.
	source theory.Pos
	// above holds the comments on the lines just printed, back to code or a blank line.
	above      []printedComment
	hasMessage bool // the current line has a message
	// message is the first message on the current line, as long as a comment at the
	// end of the line would become its doc.
	message *Arm
	// joined is where the current line can be broken, so that a comment at its end is
	// not on the line of its message. It is nil if there is no such place.
	joined *lineBreak
}

// A lineBreak is a space in the output that may yet become a new line.
type lineBreak struct {
	offset int // in out, of the space to replace
	indent int
}

// A printedComment is a comment that has a line of the output to itself.
type printedComment struct {
	doc    string
	offset int // in out, of the start of its line
}

func (p *printer) write(s string) { p.out = append(p.out, s...) }

// newline starts a line, and returns its offset.
func (p *printer) newline(indent int) (offset int) {
	if len(p.out) > 0 {
		p.write("\n")
		if p.blankLineDue {
			p.write("\n")
		}
	}
	offset = len(p.out)
	for range indent {
		p.write("\t")
	}
	p.blankLineDue, p.lineClosed, p.hasMessage, p.message, p.joined = false, false, false, nil, nil
	return offset
}

// code starts a line with s, which is at pos in the source.
func (p *printer) code(pos theory.Pos, indent int, s string) {
	p.newline(indent)
	p.write(s)
	p.above, p.source = p.above[:0], pos
}

// join adds s to the current line. On a line of its own, s would have the indent.
func (p *printer) join(s string, indent int) {
	p.joined = &lineBreak{len(p.out), indent}
	p.write(" " + s)
}

// line prints the comments before pos, and starts a line with s, which is at pos.
func (p *printer) line(pos theory.Pos, indent int, s string) {
	p.printComments(p.place(pos), indent)
	p.code(pos, indent, s)
}

// closeLine is like line for a closing bracket. The comments stay inside it.
func (p *printer) closeLine(pos theory.Pos, indent int, s string) {
	p.printComments(p.place(pos), indent+1)
	p.code(pos, indent, s)
}

// documentedLine is like line, for something that has the doc.
func (p *printer) documentedLine(pos theory.Pos, indent int, s, doc string) {
	p.printComments(p.place(pos), indent)
	p.keepAbove(doc)
	p.code(pos, indent, s)
}

// messageLine is like line, for a line whose first message is arm. The statement
// starts at pos, which is before the arm if it names the roles.
func (p *printer) messageLine(arm *Arm, pos theory.Pos, indent int, s string) {
	p.printComments(p.place(pos), indent)
	if _, found := p.findAbove(arm.Doc); !found && p.lines == nil {
		p.printComments(arm.Pos, indent) // the doc is above the label, or follows it
	}
	documented := p.keepAbove(arm.Doc)
	p.code(arm.Pos, indent, s)
	p.hasMessage = true
	if !documented {
		p.message = arm
	}
}

// findAbove looks for the last comments of p.above whose text is doc, and returns
// the index of the first of them.
func (p *printer) findAbove(doc string) (first int, found bool) {
	text := func(comments []printedComment) string {
		var lines []string
		for _, c := range comments {
			lines = append(lines, c.doc)
		}
		return strings.TrimSpace(strings.Join(lines, "\n"))
	}
	if text(p.above) == doc {
		return 0, true
	}
	first = len(p.above)
	for rest := doc; rest != "" && first > 0; {
		first--
		rest = strings.TrimSpace(strings.TrimSuffix(rest, strings.TrimSpace(p.above[first].doc)))
	}
	return first, text(p.above[first:]) == doc
}

// keepAbove adds a blank line, if needed, so that only the comments of doc stand
// directly above the next line. It reports whether some do.
func (p *printer) keepAbove(doc string) bool {
	first, found := p.findAbove(doc)
	switch {
	case len(p.above) == 0:
	case !found || first == len(p.above):
		p.blankLineDue = true
	case first > 0:
		p.out = slices.Insert(p.out, p.above[first].offset, '\n')
	}
	return found && doc != ""
}

// place returns pos in the numbering that the comments have.
func (p *printer) place(pos theory.Pos) theory.Pos {
	if p.lines == nil {
		return pos
	}
	return theory.Pos{Line: p.lines[pos], Column: columnCode}
}

// commentBefore reports whether a comment before pos is still to be printed.
func (p *printer) commentBefore(pos theory.Pos) bool {
	return len(p.comments) > 0 && p.comments[0].Pos.Before(p.place(pos))
}

// commentEnds reports whether the next comment follows code on the line of pos.
func (p *printer) commentEnds(pos theory.Pos) bool {
	return len(p.comments) > 0 && p.comments[0].Trailing && p.comments[0].Pos.Line == p.place(pos).Line
}

// printComments prints the comments before a place, which is numbered as they are.
// It also prints a later comment that belongs at the end of the current line: the
// doc of its message or, in a converted tree, any comment that was put there.
func (p *printer) printComments(place theory.Pos, indent int) {
	docFollows := p.message != nil && p.message.Doc != "" && p.commentEnds(p.message.Pos)
	if docFollows || p.lines != nil && p.commentEnds(p.source) {
		if end := (theory.Pos{Line: p.comments[0].Pos.Line, Column: math.MaxInt}); place.Before(end) {
			place = end
		}
	}
	for ; len(p.comments) > 0 && p.comments[0].Pos.Before(place); p.comments = p.comments[1:] {
		if c := p.comments[0]; !c.Trailing || !p.endLineWith(c) {
			p.commentLine(c, indent)
		}
	}
}

// endLineWith adds c to the current line and reports true, unless there is no room
// or c would become the doc of a message that has none.
func (p *printer) endLineWith(c Comment) bool {
	if p.lineClosed || len(p.out) == 0 {
		return false
	}
	if p.message != nil && c.doc() != "" {
		if p.message.Doc == "" {
			if p.joined == nil {
				return false
			}
			p.out = slices.Replace(p.out, p.joined.offset, p.joined.offset+1, []byte("\n"+strings.Repeat("\t", p.joined.indent))...)
		}
		p.message = nil
	}
	p.write(" " + c.Text)
	p.lineClosed = strings.HasPrefix(c.Text, "//") || strings.Contains(c.Text, "\n")
	return true
}

// commentLine prints c on a line of its own.
func (p *printer) commentLine(c Comment, indent int) {
	if p.blankLineDue {
		p.above = p.above[:0]
	}
	p.above = append(p.above, printedComment{c.doc(), p.newline(indent)})
	p.write(c.Text)
	p.blankLineDue, p.lineClosed = c.Detached, true
	if c.Detached {
		p.above = p.above[:0]
	}
}
