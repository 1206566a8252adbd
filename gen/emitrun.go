package gen

import (
	"fmt"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
)

func contextType() *jen.Statement { return jen.Qual("context", "Context") }

// funcType is the type of a function that plays r.
func (r *role) funcType() *jen.Statement {
	return jen.Func().Params(contextType(), jen.Id(r.startName())).Params(jen.Id(r.endName()), jen.Error())
}

// emitRun writes what runs a session in one process: the struct <Protocol>Roles, which
// has a field for the function of each role, and the function Run<Protocol>.
func (e *emitter) emitRun() {
	a := e.api
	e.declare(fmt.Sprintf("%sRoles holds the function that plays each role of %s.", a.name, a.locals.Name)).
		Type().Id(a.name + "Roles").StructFunc(func(g *jen.Group) {
		for _, r := range a.roles {
			if field := g.Id(a.exported(r.Name)); r.Family {
				field.Index().Add(r.funcType()).Comment("one for each member")
			} else if r.Optional && !r.States[0].Has(machine.Send) && !r.States[0].Has(machine.Each) {
				field.Add(r.funcType()).Comment("called only in a session that needs it")
			} else {
				field.Add(r.funcType())
			}
		}
	})
	vars := e.locals()
	ctx, roles, opts := vars.fresh("ctx"), vars.fresh("roles"), vars.fresh("opts")
	doc := fmt.Sprintf("Run%s runs one session of %s in this process, with a goroutine for each role. It returns when all their functions have returned. "+
		"The first error, panic or cancellation ends the session for all the roles.", a.name, a.locals.Name)
	if len(a.fallible) > 0 {
		doc += " The exception is a role whose loss the protocol handles with \"if lost\": the others go on without it."
	}
	e.declare(doc, a.locals.Doc).
		Func().Id("Run"+a.name).Params(jen.Id(ctx).Add(contextType()), jen.Id(roles).Id(a.name+"Roles"), options(opts)).Error().Block(
		jen.Return(rt(goapi.RunFunc).Call(jen.Id(ctx), jen.Id(e.table), jen.Id(roles).Dot("bind").Call(), jen.Id(opts).Op("..."))),
	)
	var bound []jen.Code
	for _, r := range a.roles {
		fns := jen.Id(roles).Dot(a.exported(r.Name))
		if r.Family {
			fns.Op("...")
		}
		bound = append(bound, jen.Id(e.binds[r.index]).Call(fns))
	}
	e.file.Line().Func().Params(jen.Id(roles).Id(a.name + "Roles")).Id("bind").Params().Index().Index().Add(rt("Func")).Block(
		jen.Return(jen.Index().Index().Add(rt("Func"), onLines("{", "}", bound...))),
	)
}

// options returns the parameter "name ...session.Option".
func options(name string) *jen.Statement { return jen.Id(name).Op("...").Add(rt("Option")) }

// emitRole writes Run<Role> and Serve<Role>, which play r over a network, and the
// unexported function that adapts the user's functions for the runtime. For a family
// it adds <Role>Index and <Role>Count.
func (e *emitter) emitRole(r *role) {
	vars := e.locals()
	ctx, fn, opts := vars.fresh("ctx"), vars.fresh("fn"), vars.fresh("opts")
	emitEntry := func(doc, name, call, param, paramType string) {
		e.declare(name+" "+doc).Func().Id(name).
			Params(jen.Id(ctx).Add(contextType()), jen.Id(param).Add(rt(paramType)), jen.Id(fn).Add(r.funcType()), options(opts)).Error().Block(
			jen.Return(rt(call).Call(jen.Id(ctx), jen.Id(e.table), jen.Lit(r.index), jen.Id(param),
				jen.Id(e.binds[r.index]).Call(jen.Id(fn)).Index(jen.Lit(0)), jen.Id(opts).Op("..."))),
		)
	}
	emitEntry(fmt.Sprintf("opens one session of %s over a network, and plays %s in it by calling fn. It uses the transport to reach the processes that serve the other roles.", e.api.locals.Name, r.Name),
		r.runner, "RunRole", vars.fresh("transport"), "Transport")
	emitEntry(fmt.Sprintf("accepts the sessions of %[2]s that other processes open through the listener, and plays %[1]s in each of them by calling fn. Sessions run concurrently.", r.Name, e.api.locals.Name),
		"Serve"+r.word, "Serve", vars.fresh("listener"), "Listener")

	fns, token, last := vars.fresh("fns"), vars.fresh("token"), vars.fresh("end")
	e.file.Line().Func().Id(e.binds[r.index]).Params(jen.Id(fns).Op("...").Add(r.funcType())).Index().Add(rt("Func")).Block(
		jen.Return(rt("Bind").Add(onLines("(", ")",
			wrapToken(token, r.startName()),
			unwrapToken(last, r.endName(), r.typeOf(r.End)),
			jen.Id(fns).Op("..."),
		))),
	)
	if !r.Family {
		return
	}
	emitQuery := func(name, doc, call string) {
		e.declare(r.word + name + " " + doc).Func().Id(r.word + name).Params(jen.Id(ctx).Add(contextType())).Int().Block(
			jen.Return(rt(call).Call(jen.Id(ctx), jen.Lit(r.Name))),
		)
	}
	emitQuery("Index", fmt.Sprintf("tells a member of %s its index, counting from 0. Pass it the context that the role's function was given. For any other role it returns -1.", r.Name), "Member")
	emitQuery("Count", fmt.Sprintf("returns how many members %s has in a session. Pass it the context that the function of any role was given.", r.Name), "Members")
}
