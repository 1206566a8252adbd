package syntax

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/theory"
)

// Format prints f in the one layout of .mpst files, with all its comments.
// Formatting the result again changes nothing.
func Format(f *File) []byte {
	p := new(printer)
	p.lines, p.comments = renumber(f)
	for _, imp := range f.Imports {
		p.line(imp.Pos, 0, "import "+strings.TrimSpace(imp.Name+" "+strconv.Quote(imp.Path)))
	}
	for _, d := range f.Decls {
		p.paragraph = true
		p.decl(d)
	}
	p.paragraph = true
	p.commentsTo(theory.Pos{Line: math.MaxInt}, 0)
	return append(p.out.Bytes(), '\n')
}

// widestChoice is the most characters in a choice that is printed on one line.
const widestChoice = 80

type printer struct {
	out       bytes.Buffer
	comments  []Comment // those not yet printed
	paragraph bool      // a blank line is due
	sealed    bool      // no comment may be added to the current line

	// documented is the source line of the current line's message. A comment at
	// its end must stay with that message, if it is its doc.
	documented int
	doc        string
	lines      map[theory.Pos]int // from renumber
}

// line starts a line for what is at pos in the source, below its comments.
func (p *printer) line(pos theory.Pos, indent int, s string) {
	p.flush(pos, indent)
	p.newline(indent, s)
}

// message is line for a message.
func (p *printer) message(arm *Arm, pos theory.Pos, indent int, s string) {
	p.line(pos, indent, s)
	p.documented, p.doc = p.place(pos).Line, arm.Doc
}

func (p *printer) newline(indent int, s string) {
	if p.out.Len() > 0 {
		if p.out.WriteByte('\n'); p.paragraph {
			p.out.WriteByte('\n')
		}
	}
	p.paragraph, p.sealed = false, false
	for range indent {
		p.out.WriteByte('\t')
	}
	p.out.WriteString(s)
}

// place returns pos as the comments count it.
func (p *printer) place(pos theory.Pos) theory.Pos {
	if p.lines == nil {
		return pos
	}
	return theory.Pos{Line: p.lines[pos], Column: columnCode}
}

func (p *printer) commentBefore(pos theory.Pos) bool {
	return len(p.comments) > 0 && p.comments[0].Pos.Before(p.place(pos))
}

// trailed reports whether the next comment follows code on the line.
func (p *printer) trailed(line int) bool {
	return len(p.comments) > 0 && p.comments[0].Trailing && p.comments[0].Pos.Line == line
}

func (p *printer) flush(pos theory.Pos, indent int) {
	if p.trailed(p.documented) && (p.lines != nil || p.comments[0].doc() == p.doc) {
		p.commentsTo(theory.Pos{Line: p.documented, Column: math.MaxInt}, indent)
	}
	p.documented = 0
	p.commentsTo(p.place(pos), indent)
}

func (p *printer) commentsTo(place theory.Pos, indent int) {
	for ; len(p.comments) > 0 && p.comments[0].Pos.Before(place); p.comments = p.comments[1:] {
		c := p.comments[0]
		if c.Trailing && !p.sealed && p.out.Len() > 0 {
			p.out.WriteString(" " + c.Text)
			p.sealed = strings.HasPrefix(c.Text, "//") || strings.Contains(c.Text, "\n")
		} else {
			p.newline(indent, c.Text)
			p.paragraph, p.sealed = c.Detached, true
		}
	}
}

func (p *printer) decl(d *Decl) {
	head := string(d.Kind) + " " + d.Name.Text
	switch {
	case d.Bare:
		p.term(d.Bodies[0].Term, 0)
		p.where(d.Bodies[0], 0)
	case d.Kind == ProtocolDecl:
		if d.Roles != nil {
			roles := make([]string, len(d.Roles))
			for i, r := range d.Roles {
				roles[i] = member(r)
			}
			head += "(" + strings.Join(roles, ", ") + ")"
		}
		p.line(d.Pos, 0, head+" =")
		p.term(d.Bodies[0].Term, 1)
		p.where(d.Bodies[0], 0)
	default:
		if d.Claim.Text != "" {
			head += " : " + d.Claim.Text
		}
		p.line(d.Pos, 0, head+" {")
		for _, b := range d.Bodies {
			p.headed(b.Role.Pos, 1, member(b.Role)+" =", b.Term)
			p.where(b, 1)
		}
		p.closeBrace(d.Close, 0)
	}
}

func member(r theory.Role) string {
	if r.Family {
		return r.Name + "[]"
	}
	return r.Name
}

func (p *printer) where(b *Body, indent int) {
	for _, w := range b.Where {
		p.headed(w.Name.Pos, indent, "where "+w.Name.Text+" =", w.Term)
	}
}

func (p *printer) closeBrace(pos theory.Pos, indent int) {
	p.flush(pos, indent+1)
	p.newline(indent, "}")
}

// headed prints a head, then t: beside it if t is short, and otherwise below.
func (p *printer) headed(pos theory.Pos, indent int, head string, t *Term) {
	p.line(pos, indent, head)
	p.beside(indent, t)
}

// beside prints t after a head.
func (p *printer) beside(indent int, t *Term) {
	last, line := t, p.place(t.Pos).Line
	// Beside another message, t would lose its comment to that one.
	if isMessage(t) && t.Arms[0].Next.Op == OpEnd && (p.documented == 0 || p.documented == line || !p.trailed(line)) {
		last = t.Arms[0].Next
	}
	switch {
	case !isLeaf(last) || p.commentBefore(t.Pos):
		p.term(t, indent+1)
	case last == t:
		p.out.WriteString(" " + leaf(t))
	default:
		p.out.WriteString(" " + statement(t) + " end")
	}
}

func (p *printer) term(t *Term, indent int) {
	for ; t.Op == OpRec || isMessage(t); t = t.follower() {
		if t.Op == OpRec {
			p.line(t.Pos, indent, "rec "+t.Name.Text+".")
		} else if p.message(t.Arms[0], t.Pos, indent, statement(t)); t.Arms[0].Next.Op == OpEnd {
			p.out.WriteString(" end")
			return
		}
	}
	switch t.Op {
	case OpExchange:
		p.choice(t, indent)
	case OpIf:
		p.headed(t.Pos, indent, "if "+t.Cond.String()+" then", t.Body)
		p.headed(t.Close, indent, "else", t.Else)
	default:
		p.line(t.Pos, indent, leaf(t))
	}
}

func (t *Term) follower() *Term {
	if t.Op == OpRec {
		return t.Body
	}
	return t.Arms[0].Next
}

func (p *printer) choice(t *Term, indent int) {
	p.line(t.Pos, indent, parties(t)+" {")
	if arms, ok := inlineArms(t); ok && !p.commentBefore(t.Close) {
		p.out.WriteString(" " + arms + " }")
		return
	}
	for _, arm := range t.Arms {
		p.message(arm, arm.Pos, indent+1, message(arm)+":")
		p.beside(indent+1, arm.Next)
		p.out.WriteByte(',')
	}
	p.closeBrace(t.Close, indent)
}

func inlineArms(t *Term) (string, bool) {
	var arms []string
	for _, arm := range t.Arms {
		if !isLeaf(arm.Next) {
			return "", false
		}
		arms = append(arms, message(arm)+": "+leaf(arm.Next))
	}
	list := strings.Join(arms, ", ")
	return list, utf8.RuneCountInString(parties(t)+list) <= widestChoice
}

func isLeaf(t *Term) bool    { return t.Op == OpEnd || t.Op == OpJump }
func isMessage(t *Term) bool { return t.Op == OpExchange && len(t.Arms) == 1 && !t.Braces }

func leaf(t *Term) string {
	if t.Op == OpEnd {
		return "end"
	}
	return t.Name.Text
}

func parties(t *Term) string {
	switch {
	case t.From.Text == "":
		return t.To.Text + " !"
	case t.To.Text == "":
		return t.From.Text + " ?"
	}
	return t.From.Text + " -> " + t.To.Text
}

func statement(t *Term) string {
	if arm := t.Arms[0]; arm.Label == "" || t.From.Text == "" || t.To.Text == "" {
		return parties(t) + " " + message(arm) + ";"
	}
	return parties(t) + ": " + message(t.Arms[0]) + ";"
}

func message(arm *Arm) string {
	if arm.Value != nil {
		return "[" + arm.Value.String() + "]"
	}
	fields := make([]string, len(arm.Fields))
	for i, f := range arm.Fields {
		fields[i] = strings.TrimSpace(f.Name + " " + f.Type)
		if f.Name != "" && i+1 < len(fields) && arm.Fields[i+1].Type == f.Type {
			fields[i] = f.Name
		}
	}
	switch list := strings.Join(fields, ", "); {
	case arm.Label == "":
		return "[" + list + "]"
	case list != "":
		return arm.Label + "(" + list + ")"
	}
	return arm.Label
}
