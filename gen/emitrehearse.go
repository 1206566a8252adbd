package gen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// A line is a field of <Protocol>Script: a payload that a role sends.
type line struct {
	id      string
	role    *role
	message *theory.Message
}

// listLines names each line <Role><Label>. The words of its types follow for a
// value, and for a label that the role has already sent with other types.
func (a *api) listLines() {
	taken := scope{"Plan": true}
	for _, r := range a.roles {
		var sent []*theory.Message
		for node, n := range r.nodes {
			for _, b := range n.Branches {
				if r.sends(node) && len(b.Fields) > 0 {
					sent = append(sent, b.Message)
				}
			}
		}
		slices.SortStableFunc(sent, func(a, b *theory.Message) int { return a.Pos.Compare(b.Pos) })
		listed := scope{}
		for _, m := range sent {
			if listed[m.String()] {
				continue
			}
			listed[m.String()] = true
			id := exported(r.Name) + labelWord(m)
			if m.Label == "" || taken[id] {
				words := strings.FieldsFunc(m.String()[len(m.Label):], func(r rune) bool { return !text.IsWordRune(r) })
				id += goWord(strings.Join(words, "_"))
			}
			a.lines = append(a.lines, line{taken.fresh(id), r, m})
		}
	}
}

// emitRehearse writes <Protocol>Script and Rehearse<Protocol>.
func (e *emitter) emitRehearse() {
	a := e.api
	l := e.locals()
	ctx, roles, script, opts := l.fresh("ctx"), l.fresh("roles"), l.fresh("script"), l.fresh("opts")
	fields := append(comment("Plan sets the seeds, the number of runs and the choices."), jen.Id("Plan").Add(rt("Plan")), jen.Line())
	var lines []jen.Code
	for _, ln := range a.lines {
		results := e.params(ln.message, e.locals().fields(ln.message), false)
		fields = append(fields, jen.Id(ln.id).Func().Params(rt("Cue")).Params(results...))
		given := jen.Id(script).Dot(ln.id)
		lines = append(lines, rt("NewLine").Call(jen.Lit(ln.role.index), jen.Lit(a.messageOf[ln.message.String()]),
			given.Clone().Op("!=").Nil(), e.packer(ln.message, l, given, "cue", rt("Cue"))))
	}
	e.declare(fmt.Sprintf("%sScript directs the stand-ins of [Rehearse%[1]s]. A field <Role><Label> gives the payload that the role's stand-in sends; if it is nil, the payload is random.", a.word)).
		Type().Id(a.word + "Script").Struct(fields...)
	e.declare(fmt.Sprintf("Rehearse%s tests the roles that are given against stand-ins for those that are nil, over many seeded runs. It reports the branches that no run took. An error gives the seed and the messages of the run that failed.", a.word)).
		Func().Id("Rehearse"+a.word).
		Params(jen.Id(ctx).Add(contextType()), jen.Id(roles).Id(a.word+"Roles"), jen.Id(script).Id(a.word+"Script"), options(opts)).
		Params(rt("Coverage"), jen.Error()).Block(
		jen.Return(rt("Rehearse").Call(jen.Id(ctx), jen.Id(e.table), jen.Id(roles).Dot("bind").Call(), jen.Id(script).Dot("Plan"),
			jen.Index().Add(rt("Line"), onLines("{", "}", lines...)), jen.Id(opts).Op("..."))),
	)
}
