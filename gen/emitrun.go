package gen

import (
	"fmt"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

func contextType() *jen.Statement { return jen.Qual("context", "Context") }

// funcType is the type of a function that plays r.
func (r *role) funcType() *jen.Statement {
	return jen.Func().Params(contextType(), jen.Id(r.word+"Start")).Params(jen.Id(r.word+"End"), jen.Error())
}

// emitRun writes <Protocol>Roles and Run<Protocol>.
func (e *emitter) emitRun() {
	a := e.api
	e.declare(fmt.Sprintf("%sRoles holds the function that plays each role of %s.", a.word, a.locals.Name)).
		Type().Id(a.word + "Roles").StructFunc(func(g *jen.Group) {
		for _, r := range a.roles {
			if field := g.Id(exported(r.Name)); r.Family {
				field.Index().Add(r.funcType()).Comment("one for each member")
			} else {
				field.Add(r.funcType())
			}
		}
	})
	l := e.locals()
	ctx, roles, opts := l.fresh("ctx"), l.fresh("roles"), l.fresh("opts")
	e.declare(fmt.Sprintf("Run%s runs one session of %s in this process, and returns when every role has. The first error, panic or cancellation ends the session for all.", a.word, a.locals.Name), a.locals.Doc).
		Func().Id("Run"+a.word).Params(jen.Id(ctx).Add(contextType()), jen.Id(roles).Id(a.word+"Roles"), options(opts)).Error().Block(
		jen.Return(rt("Run").Call(jen.Id(ctx), jen.Id(e.table), jen.Id(roles).Dot("bind").Call(), jen.Id(opts).Op("..."))),
	)
	var bound []jen.Code
	for _, r := range a.roles {
		fns := jen.Id(roles).Dot(exported(r.Name))
		if r.Family {
			fns.Op("...")
		}
		bound = append(bound, jen.Id(e.binds[r.index]).Call(fns))
	}
	e.file.Line().Func().Params(jen.Id(roles).Id(a.word + "Roles")).Id("bind").Params().Index().Index().Add(rt("Func")).Block(
		jen.Return(jen.Index().Index().Add(rt("Func"), onLines("{", "}", bound...))),
	)
}

func options(name string) *jen.Statement { return jen.Id(name).Op("...").Add(rt("Option")) }

// emitRole writes the functions that play one role over a network.
func (e *emitter) emitRole(r *role) {
	l := e.locals()
	ctx, fn, opts := l.fresh("ctx"), l.fresh("fn"), l.fresh("opts")
	entry := func(doc, name, call, param, paramType string) {
		e.declare(name+" "+doc).Func().Id(name).
			Params(jen.Id(ctx).Add(contextType()), jen.Id(param).Add(rt(paramType)), jen.Id(fn).Add(r.funcType()), options(opts)).Error().Block(
			jen.Return(rt(call).Call(jen.Id(ctx), jen.Id(e.table), jen.Lit(r.index), jen.Id(param),
				jen.Id(e.binds[r.index]).Call(jen.Id(fn)).Index(jen.Lit(0)), jen.Id(opts).Op("..."))),
		)
	}
	entry(fmt.Sprintf("opens a session of %s, invites the other roles through the transport, and plays %s in it.", e.api.locals.Name, r.Name),
		r.runner, "RunRole", l.fresh("transport"), "Transport")
	entry(fmt.Sprintf("plays %s in every session of %s that others open through the listener.", r.Name, e.api.locals.Name),
		"Serve"+r.word, "Serve", l.fresh("listener"), "Listener")

	fns, token, last := l.fresh("fns"), l.fresh("token"), l.fresh("end")
	start, end := r.word+"Start", r.word+"End"
	e.file.Line().Func().Id(e.binds[r.index]).Params(jen.Id(fns).Op("...").Add(r.funcType())).Index().Add(rt("Func")).Block(
		jen.Return(rt("Bind").Add(onLines("(", ")",
			jen.Func().Params(jen.Id(token).Add(rt(goapi.TokenType))).Id(start).Values(jen.Return(jen.Id(start).Values(jen.Id(token)))),
			jen.Func().Params(jen.Id(last).Id(end)).Add(rt(goapi.TokenType)).Values(jen.Return(jen.Id(last).Dot(goapi.TokenField(r.typeOf(r.end))))),
			jen.Id(fns).Op("..."),
		))),
	)
	if !r.Family {
		return
	}
	query := func(name, doc, call string) {
		e.declare(r.word + name + " " + doc).Func().Id(r.word + name).Params(jen.Id(ctx).Add(contextType())).Int().Block(
			jen.Return(rt(call).Call(jen.Id(ctx), jen.Lit(r.Name))),
		)
	}
	query("Index", fmt.Sprintf("returns the index, from 0, of the %s that was given ctx, or -1 for another role.", r.Name), "Member")
	query("Count", fmt.Sprintf("returns the number of members of %s in the session whose role was given ctx.", r.Name), "Members")
}
