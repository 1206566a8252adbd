package gen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/theory"
)

// A scriptField is a field of <Protocol>Script. It gives the payload of one message
// when a stand-in for the role sends it.
type scriptField struct {
	id      string
	role    *role
	message *theory.Message
}

// listScriptFields names each field <Role><Label>. The words of its types follow for
// a value, and for a label that the role has already sent with other types.
func (a *api) listScriptFields() {
	taken := scope{"Plan": true}
	for _, r := range a.roles {
		var sent []*theory.Message
		for _, s := range r.States {
			for _, t := range s.Transitions {
				if t.Kind == machine.Send && len(t.Message.Fields) > 0 {
					sent = append(sent, t.Message)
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
			id := a.exported(r.Name) + a.label(m)
			if m.Label == "" || taken[id] {
				words := strings.FieldsFunc(m.String()[len(m.Label):], func(r rune) bool { return !text.IsWordRune(r) })
				id += a.word(strings.Join(words, "_"))
			}
			a.scripted = append(a.scripted, scriptField{taken.fresh(id), r, m})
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
	for _, f := range a.scripted {
		results := e.params(f.message, e.locals().fields(f.message), false)
		fields = append(fields, jen.Id(f.id).Func().Params(rt("Cue")).Params(results...))
		given := jen.Id(script).Dot(f.id)
		lines = append(lines, rt("NewLine").Call(jen.Lit(f.role.index), jen.Lit(a.messageOf[f.message.String()]),
			given.Clone().Op("!=").Nil(), e.packer(f.message, l, given, "cue", rt("Cue"))))
	}
	e.declare(fmt.Sprintf("%sScript tells the stand-ins of [Rehearse%[1]s] what to send. Each function is named after a role and a label, "+
		"and returns the payload for that message. If it is nil, the payload is random. The zero value is ready to use.", a.name)).
		Type().Id(a.name + "Script").Struct(fields...)
	e.declare(fmt.Sprintf("Rehearse%s tests some roles without the others. Each role that is nil is played by a stand-in, which follows the protocol and chooses at random. "+
		"The session runs many times, each with another seed. The result lists the branches that no run took. If a run fails, the error gives its seed and its messages.", a.name)).
		Func().Id("Rehearse"+a.name).
		Params(jen.Id(ctx).Add(contextType()), jen.Id(roles).Id(a.name+"Roles"), jen.Id(script).Id(a.name+"Script"), options(opts)).
		Params(rt("Coverage"), jen.Error()).Block(
		jen.Return(rt("Rehearse").Call(jen.Id(ctx), jen.Id(e.table), jen.Id(roles).Dot("bind").Call(), jen.Id(script).Dot("Plan"),
			jen.Index().Add(rt("Line"), onLines("{", "}", lines...)), jen.Id(opts).Op("..."))),
	)
}
