package gen

import (
	"fmt"
	"slices"

	"github.com/dave/jennifer/jen"
)

// message returns the struct for a branch of a branching state.
func (s state) message(branch int) string { return s.name.id + labelWord(s.branches()[branch].Message) }

// declaration returns the state under the name that declares its Go type.
func (s state) declaration() state {
	s.role = s.role.twin
	s.name = s.role.names[s.node][0]
	return s
}

// emitChoice writes what comes with a state in which the peer chooses.
func (e *emitter) emitChoice(s state) {
	if !s.name.full {
		return
	}
	oneOf, marker := "OneOf"+s.name.id, "is"+s.name.id
	decl := e.declare(fmt.Sprintf("%s is a message that [%s.Recv] returns: one of the structs %s<Label>.", oneOf, s.goType(), s.name.id)).Type().Id(oneOf)
	if s.isAlias() {
		decl.Op("=").Id("OneOf" + s.goType())
	} else {
		decl.Interface(jen.Id(marker).Params())
	}
	for _, i := range s.name.order {
		b := s.branches()[i]
		decl := e.declare(fmt.Sprintf("%s is the message %s from %s.", s.message(i), b.Label, s.peer()), b.Doc).Type().Id(s.message(i))
		if s.isAlias() {
			decl.Op("=").Id(s.declaration().message(i))
			continue
		}
		decl.StructFunc(func(g *jen.Group) {
			for j, name := range structFields(b.Message) {
				g.Id(name).Add(e.fieldType(b.Message, j, e.api.isFamily(s.peer())))
			}
			g.Id("Next").Id(s.role.typeOf(b.Next))
		})
		e.file.Line().Func().Params(jen.Id(s.message(i))).Id(marker).Params().Block()
	}
	if !s.isAlias() {
		e.emitRecvAny(s)
	}
	e.emitMatch(s)
	if s.loops.onCycle(s.node) {
		e.emitLoop(s)
	}
}

func (e *emitter) emitRecvAny(s state) {
	l := e.locals()
	self, m, oneOf := l.fresh("s"), l.fresh("m"), "OneOf"+s.name.id
	args := []jen.Code{jen.Id(self)}
	for _, i := range s.name.order {
		args = append(args, jen.Func().Params(jen.Id(m).Id(s.message(i))).Params(jen.Id(oneOf), jen.Error()).Values(jen.Return(jen.Id(m), jen.Nil())))
	}
	e.declare(fmt.Sprintf("Recv waits for the message that %s chooses. Unlike with [Match%s], the compiler does not check that each label is handled.", s.peer(), s.name.id)).
		Func().Params(jen.Id(self).Id(s.name.id)).Id("Recv").Params().Params(jen.Id(oneOf), jen.Error()).Block(
		jen.Return(jen.Id("Match" + s.name.id).Add(onLines("(", ")", args...))),
	)
}

// handlers returns a name for each branch's handler, and the parameters of a
// function that takes the state and then the handlers.
func (s state) handlers(l locals, self string, result func(branch int) jen.Code) (names []string, params jen.Code) {
	names = make([]string, len(s.branches()))
	list := []jen.Code{jen.Id(self).Id(s.name.id)}
	for _, i := range s.name.order {
		names[i] = l.fresh("on" + labelWord(s.branches()[i].Message))
		list = append(list, jen.Id(names[i]).Func().Params(jen.Id(s.message(i))).Params(result(i), jen.Error()))
	}
	return names, onLines("(", ")", list...)
}

func (e *emitter) emitMatch(s state) {
	l := e.locals()
	self, r, result, err := l.fresh("s"), l.fresh("R"), l.fresh("result"), l.fresh("err")
	handlers, params := s.handlers(l, self, func(int) jen.Code { return jen.Id(r) })
	decl := e.declare(fmt.Sprintf("Match%s waits for the message that %s chooses, and returns what the handler of its label returns.", s.name.id, s.peer())).
		Func().Id("Match"+s.name.id).Types(jen.Id(r).Any()).Add(params).Params(jen.Id(result).Id(r), jen.Id(err).Error())
	if s.isAlias() {
		args := []string{self}
		for _, i := range s.declaration().name.order {
			args = append(args, handlers[i])
		}
		decl.Block(jen.Return(jen.Id("Match" + s.goType()).Call(ids(args)...)))
		return
	}

	offer, token, payload := l.fresh("offer"), l.fresh("token"), l.fresh("payload")
	family, take := e.api.isFamily(s.peer()), "Take"
	if family {
		take = "TakeEach"
	}
	check := jen.If(jen.Id(err).Op("!=").Nil()).Block(jen.Return(jen.Id(result), jen.Id(err)))
	var cases []jen.Code
	for i, b := range s.branches() {
		head, taken := jen.Case(jen.Lit(i)), payload
		if i == len(s.branches())-1 {
			head = jen.Default()
		}
		if len(b.Fields) == 0 {
			taken = "_"
		}
		fields := append(e.unpack(b.Message, payload, family), jen.Id(s.role.typeOf(b.Next)).Values(jen.Id(token)))
		cases = append(cases, head.Block(
			jen.List(jen.Id(taken), jen.Id(token), jen.Id(err)).Op(":=").Add(rt(take)).Types(e.payloadType(b.Message)).Call(jen.Id(offer)),
			check,
			jen.Return(jen.Id(handlers[i]).Call(jen.Id(s.message(i)).Values(fields...))),
		))
	}
	decl.Block(
		jen.List(jen.Id(offer), jen.Id(err)).Op(":=").Add(rt("Wait")).Call(jen.Id(self).Dot(tokenField(s.name.id))),
		check,
		jen.Switch(jen.Id(offer).Dot("Branch")).Block(cases...),
	)
}

func (e *emitter) emitLoop(s state) {
	fates := make([]fate, len(s.branches()))
	for i, b := range s.branches() {
		fates[i] = s.loops.fate(s.node, b)
	}
	l := e.locals()
	self, r, m, value, err := l.fresh("s"), l.fresh("R"), l.fresh("m"), l.fresh("v"), l.fresh("err")
	doc := fmt.Sprintf("Loop%s calls [Match%[1]s] again and again, in constant stack. The handler of a label that always comes back here returns the next %[1]s.", s.name.id)
	typeParams := jen.Types(jen.Id(r).Any())
	if slices.Contains(fates, leaves) {
		doc += " That of a label that never does returns the result."
	}
	if slices.Contains(fates, either) {
		doc += " That of a label that may do either returns session.Continue or session.Break."
	}
	if !slices.ContainsFunc(fates, func(f fate) bool { return f != returns }) {
		// No handler mentions a result, so Go could not infer its type.
		r, typeParams = s.role.word+"End", nil
		doc += " Only an error ends this loop."
	}
	stepType := rt("Step").Types(jen.Id(s.name.id), jen.Id(r))
	handlers, params := s.handlers(l, self, func(i int) jen.Code {
		return map[fate]jen.Code{leaves: jen.Id(r), returns: jen.Id(s.name.id), either: stepType}[fates[i]]
	})
	args := []jen.Code{jen.Id(self)}
	for _, i := range s.name.order {
		if fates[i] == either {
			args = append(args, jen.Id(handlers[i]))
			continue
		}
		wrap := rt("Continue").Types(jen.Id(r))
		if fates[i] == leaves {
			wrap = rt("Break").Types(jen.Id(s.name.id))
		}
		args = append(args, jen.Func().Params(jen.Id(m).Id(s.message(i))).Params(stepType, jen.Error()).Block(
			jen.List(jen.Id(value), jen.Id(err)).Op(":=").Id(handlers[i]).Call(jen.Id(m)),
			jen.Return(wrap.Call(jen.Id(value)), jen.Id(err)),
		))
	}
	step, next, result, done := l.fresh("step"), l.fresh("next"), l.fresh("result"), l.fresh("done")
	e.declare(doc).Func().Id("Loop"+s.name.id).Add(typeParams, params).Params(jen.Id(r), jen.Error()).Block(jen.For().Block(
		jen.List(jen.Id(step), jen.Id(err)).Op(":=").Id("Match"+s.name.id).Add(onLines("(", ")", args...)),
		jen.List(jen.Id(next), jen.Id(result), jen.Id(done)).Op(":=").Id(step).Dot("Unpack").Call(),
		jen.If(jen.Id(err).Op("!=").Nil().Op("||").Id(done)).Block(jen.Return(jen.Id(result), jen.Id(err))),
		jen.Id(self).Op("=").Id(next),
	))
}
