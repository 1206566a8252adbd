package syntax

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// Format prints f in the one layout of .mpst files, with all its comments. Each
// comment still documents what it did, so the generated code stays the same.
// Formatting the result again changes nothing.
func Format(f *File) []byte {
	p := new(printer)
	p.lines, p.comments = renumber(f)
	for _, imp := range f.Imports {
		p.line(imp.Pos, 0, "import "+strings.TrimSpace(imp.Name+" "+strconv.Quote(imp.Path)))
	}
	for _, d := range f.Decls {
		p.blankLineDue = true
		p.decl(d)
	}
	p.blankLineDue = true
	p.printComments(theory.Pos{Line: math.MaxInt}, 0)
	return append(p.out, '\n')
}

func (p *printer) decl(d *Decl) {
	head := string(d.Kind) + " " + d.Name.Text
	switch {
	case d.Bare:
		p.term(d.Bodies[0].Term, 0)
		p.where(d.Bodies[0], 0)
	case d.Kind.isGlobal():
		p.documentedLine(d.Pos, 0, head, d.Doc)
		if d.Roles != nil {
			p.roles(d.Roles, d.Layout, 0)
		}
		p.write(" =")
		p.term(d.Bodies[0].Term, 1)
		p.where(d.Bodies[0], 0)
	default:
		if d.Claim.Text != "" {
			head += " : " + d.Claim.Text
		}
		p.documentedLine(d.Pos, 0, head+" {", d.Doc)
		for _, b := range d.Bodies {
			p.line(b.Role.Pos, 1, member(b.Role)+" =")
			p.afterHead(b.Term, 1)
			p.where(b, 1)
		}
		p.closeLine(d.Close, 0, "}")
	}
}

func (p *printer) where(b *Body, indent int) {
	for _, w := range b.Where {
		p.documentedLine(cmp.Or(w.Pos, w.Name.Pos), indent, "where "+w.Name.Text+" =", w.Doc)
		p.afterHead(w.Term, indent)
	}
}

func member(r theory.Role) string {
	switch {
	case r.Family:
		return r.Name + "[]"
	case r.Optional:
		return r.Name + "?"
	}
	return r.Name
}

func members(roles []theory.Role) string {
	names := make([]string, len(roles))
	for i, r := range roles {
		names[i] = member(r)
	}
	return strings.Join(names, ", ")
}

// roles prints a list of roles in parentheses.
func (p *printer) roles(roles []theory.Role, layout *Layout, indent int) {
	p.list(len(roles), layout, indent, func(from, to int) string { return members(roles[from:to]) })
}

// keepsLines reports whether a list is printed on the lines that it was written
// on, which it is if it has comments.
func (p *printer) keepsLines(layout *Layout) bool {
	return layout != nil && p.commentBefore(layout.Close)
}

// list prints that many items in parentheses, after the head of a line with the
// indent. The function text returns a range of them as they are printed on one line.
func (p *printer) list(items int, layout *Layout, indent int, text func(from, to int) string) {
	if !p.keepsLines(layout) || len(layout.Items) != items {
		p.write("(" + text(0, items) + ")")
		return
	}
	p.write("(")
	for from, to := 0, 0; from < items; from = to {
		start := layout.Items[from]
		for to < items && layout.Items[to].Line == start.Line {
			to++
		}
		if start.Line != p.source.Line {
			p.line(start, indent+1, "")
		}
		p.write(text(from, to) + ",")
	}
	p.closeLine(layout.Close, indent, ")")
}
