package syntax

import (
	"strings"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/theory"
)

// widestChoice is the most characters in a choice that is printed on one line.
const widestChoice = 80

// term prints a sequence, one statement on each line.
func (p *printer) term(t *Term, indent int) {
	for t != nil {
		t = p.statement(t, indent)
	}
}

// statement prints the first statement of t, and returns the rest of the sequence,
// or nil.
func (p *printer) statement(t *Term, indent int) *Term {
	switch {
	case t.Op == OpRec:
		p.documentedLine(t.Pos, indent, "rec "+t.Name.Text+".", t.Doc)
		return t.Body
	case isMessage(t):
		p.singleMessage(t, indent)
		if t.Arms[0].Next.Op != OpEnd {
			return t.Arms[0].Next
		}
		p.join("end", indent)
	case t.Op == OpExchange:
		p.branches(t, indent)
	case t.Op == OpChoice:
		p.choice(t, indent)
	case t.Op == OpEach:
		p.documentedLine(t.Pos, indent, "each "+t.Name.Text+" {", t.Doc)
		p.term(t.Body, indent+1)
		p.closeLine(t.Close, indent, "}")
		return p.continueWith(t.Next)
	case t.Op == OpDo:
		return p.call(t, indent)
	case t.Op == OpIf:
		p.line(t.Pos, indent, "if "+t.Cond.String()+" then")
		p.afterHead(t.Body, indent)
		p.line(t.Close, indent, "else")
		p.afterHead(t.Else, indent)
	default:
		p.line(t.Pos, indent, leaf(t))
	}
	return nil
}

// continueWith ends an each block or a call that next follows, and returns the rest
// of the sequence. An end is left out there.
func (p *printer) continueWith(next *Term) *Term {
	if next.Op == OpEnd {
		return nil
	}
	p.write(";")
	return next
}

// singleMessage prints a line with the one message of t and a semicolon.
func (p *printer) singleMessage(t *Term, indent int) {
	p.messageLine(t.Arms[0], t.Pos, indent, messageHead(t))
	p.arm(t.Arms[0], indent)
	p.write(";")
}

// arm adds the label and the payload of arm to the current line.
func (p *printer) arm(arm *Arm, indent int) {
	if !p.keepsLines(arm.Layout) {
		p.write(message(arm))
		return
	}
	p.write(arm.Label)
	p.list(len(arm.Fields), arm.Layout, indent, func(from, to int) string { return fieldList(arm.Fields[from:to]) })
}

// afterHead prints t after a head, such as "where X =": on the same line if it is
// short, and otherwise below.
func (p *printer) afterHead(t *Term, indent int) {
	switch {
	case p.commentBefore(t.Pos):
		p.term(t, indent+1)
	case p.isLeaf(t):
		p.join(leaf(t), indent+1)
	case isMessage(t) && t.Arms[0].Next.Op == OpEnd && !p.keepsLines(t.Arms[0].Layout) && !p.hasOwnComment(t.Arms[0]):
		if p.write(" " + messageHead(t) + message(t.Arms[0]) + ";"); !p.hasMessage {
			p.message, p.hasMessage = t.Arms[0], true
		}
		p.join("end", indent+1)
	default:
		p.term(t, indent+1)
	}
}

// hasOwnComment reports whether arm has a doc that it would lose if it were added
// to the current line.
func (p *printer) hasOwnComment(arm *Arm) bool {
	return arm.Doc != "" && (p.commentBefore(arm.Pos) || p.hasMessage && len(p.comments) > 0 && p.commentMayFollow(arm))
}

// commentMayFollow reports whether the next comment is on the line of arm or before
// it, so that the arm's doc may be still to print.
func (p *printer) commentMayFollow(arm *Arm) bool {
	return p.comments[0].Pos.Line <= p.place(arm.Pos).Line
}

// branches prints an exchange with its arms in braces.
func (p *printer) branches(t *Term, indent int) {
	p.printComments(p.place(t.Pos), indent)
	headDoc := ""
	if p.keepAbove(t.Doc) {
		headDoc = t.Doc
	}
	p.code(t.Pos, indent, parties(t)+" {")
	if arms, ok := p.inlineArms(t, headDoc); ok {
		p.write(" " + arms + " }")
		if headDoc == "" {
			p.message = t.Arms[0]
		}
		return
	}
	for _, arm := range t.Arms {
		p.messageLine(arm, arm.Pos, indent+1, "")
		if headDoc != "" {
			p.message = nil
		}
		p.arm(arm, indent+1)
		p.write(":")
		p.afterHead(arm.Next, indent+1)
		p.write(",")
	}
	p.closeLine(t.Close, indent, "}")
}

// inlineArms returns the arms of t on one line, and whether they may be printed so.
// The comment above that line is headDoc.
func (p *printer) inlineArms(t *Term, headDoc string) (string, bool) {
	if p.commentBefore(t.Close) {
		return "", false
	}
	var arms []string
	for i, arm := range t.Arms {
		if !p.isLeaf(arm.Next) || i > 0 && arm.Doc != headDoc && len(p.comments) > 0 && p.commentMayFollow(arm) {
			return "", false
		}
		arms = append(arms, message(arm)+": "+leaf(arm.Next))
	}
	list := strings.Join(arms, ", ")
	return list, utf8.RuneCountInString(parties(t)+list) <= widestChoice
}

// choice prints "choice { … }". The rest of an option is indented below its first
// message.
func (p *printer) choice(t *Term, indent int) {
	p.line(t.Pos, indent, "choice {")
	for _, option := range t.Options {
		if !isMessage(option) {
			p.term(option, indent+1)
		} else {
			p.singleMessage(option, indent+1)
			if rest := option.Arms[0].Next; isMessage(rest) {
				p.term(rest, indent+2)
			} else {
				p.afterHead(rest, indent+1)
			}
		}
		p.write(",")
	}
	p.closeLine(t.Close, indent, "}")
}

// call prints a do, and returns the rest of the sequence, or nil.
func (p *printer) call(t *Term, indent int) *Term {
	p.line(t.Pos, indent, "do "+t.Name.Text)
	p.roles(t.Roles, t.Layout, indent)
	if t.Exits == nil {
		return p.continueWith(t.Next)
	}
	p.write(" {")
	if exits, ok := p.inlineExits(t); ok {
		p.write(" " + exits + " }")
		return nil
	}
	for _, exit := range t.Exits {
		p.line(exit.Name.Pos, indent+1, exit.Name.Text+":")
		p.afterHead(exit.Term, indent+1)
		p.write(",")
	}
	p.closeLine(t.Close, indent, "}")
	return nil
}

// inlineExits returns the branches of a call on one line, and whether they may be
// printed so.
func (p *printer) inlineExits(t *Term) (string, bool) {
	var exits []string
	for _, exit := range t.Exits {
		if !p.isLeaf(exit.Term) {
			return "", false
		}
		exits = append(exits, exit.Name.Text+": "+leaf(exit.Term))
	}
	list := strings.Join(exits, ", ")
	return list, !p.commentBefore(t.Close) && utf8.RuneCountInString(callHead(t)+list) <= widestChoice
}

// isLeaf reports whether t is a few words that end a sequence.
func (p *printer) isLeaf(t *Term) bool {
	return t.Op == OpEnd || t.Op == OpJump || t.Op == OpReturn ||
		t.Op == OpDo && t.Exits == nil && t.Next.Op == OpEnd && !p.keepsLines(t.Layout)
}

// isMessage reports whether t starts with one message that is not in braces.
func isMessage(t *Term) bool {
	return t.Op == OpExchange && len(t.Arms) == 1 && !t.Braces && t.Arms[0].Kind == theory.KindMessage
}

// The functions below return the text of one part of a term.

func leaf(t *Term) string {
	switch t.Op {
	case OpEnd:
		return "end"
	case OpReturn:
		return "return " + t.Name.Text
	case OpDo:
		return callHead(t)
	}
	return t.Name.Text
}

func callHead(t *Term) string { return "do " + t.Name.Text + "(" + members(t.Roles) + ")" }

func parties(t *Term) string {
	switch {
	case t.From.Text == "":
		return t.To.Text + " !"
	case t.To.Text == "":
		return t.From.Text + " ?"
	}
	return t.From.Text + " -> " + t.To.Text
}

// messageHead returns what stands before the one message of t.
func messageHead(t *Term) string {
	if t.Arms[0].Label == "" || t.From.Text == "" || t.To.Text == "" {
		return parties(t) + " "
	}
	return parties(t) + ": "
}

func message(arm *Arm) string {
	switch {
	case arm.Kind == theory.KindLost:
		return "if lost"
	case arm.Value != nil:
		return "[" + arm.Value.String() + "]"
	case arm.Label == "":
		return "[" + fieldList(arm.Fields) + "]"
	case len(arm.Fields) > 0:
		return arm.Label + "(" + fieldList(arm.Fields) + ")"
	}
	return arm.Label
}

// fieldList writes a type once for neighbours that share it, as in "x, y int".
func fieldList(fields []theory.Field) string {
	texts := make([]string, len(fields))
	for i, f := range fields {
		texts[i] = strings.TrimSpace(f.Name + " " + f.Type)
		if f.Name != "" && i+1 < len(fields) && fields[i+1].Type == f.Type {
			texts[i] = f.Name
		}
	}
	return strings.Join(texts, ", ")
}
