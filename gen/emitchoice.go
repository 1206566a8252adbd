package gen

import (
	"fmt"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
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
	oneOf, marker := goapi.OneOf(s.name.id), goapi.Marker(s.name.id)
	decl := e.declare(fmt.Sprintf("%s is a message that [%s.Recv] returns: one of the structs %s<Label>.", oneOf, s.goType(), s.name.id)).Type().Id(oneOf)
	if s.isAlias() {
		decl.Op("=").Id(goapi.OneOf(s.goType()))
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
			g.Id(goapi.NextField).Id(s.role.typeOf(b.Next))
		})
		e.file.Line().Func().Params(jen.Id(s.message(i))).Id(marker).Params().Block()
		e.emitTake(s, i)
	}
	if !s.isAlias() {
		e.emitRecvAny(s)
	}
	e.emitMatch(s)
	if s.role.loops.onCycle(s.node) {
		e.emitLoop(s)
	}
}

// emitTake writes the method that makes a message's struct from an offer.
func (e *emitter) emitTake(s state, branch int) {
	b, l := s.branches()[branch], e.locals()
	offer, token, err, payload := l.fresh("offer"), l.fresh("token"), l.fresh("err"), payloadVar(b.Message, l)
	family, take := e.api.isFamily(s.peer()), goapi.TakeFunc
	if family {
		take = goapi.TakeEachFunc
	}
	fields := append(e.unpack(b.Message, payload, family), jen.Id(s.role.typeOf(b.Next)).Values(jen.Id(token)))
	e.file.Line().Func().Params(jen.Id(s.message(branch))).Id("take").Params(jen.Id(offer).Add(rt(goapi.OfferType))).Params(jen.Id(s.message(branch)), jen.Error()).Block(
		jen.List(jen.Id(payload), jen.Id(token), jen.Id(err)).Op(":=").Add(rt(take)).Types(e.payloadType(b.Message)).Call(jen.Id(offer)),
		jen.Return(jen.Id(s.message(branch)).Values(fields...), jen.Id(err)),
	)
}

// dispatch waits in the state that self holds, and does what handle gives for
// the branch that comes. There, take is the call that returns the message.
func (s state) dispatch(l locals, self, err string, check jen.Code, handle func(branch int, take jen.Code) []jen.Code) []jen.Code {
	offer := l.fresh("offer")
	var cases []jen.Code
	for i := range s.branches() {
		head := jen.Case(jen.Lit(i))
		if i == len(s.branches())-1 {
			head = jen.Default()
		}
		cases = append(cases, head.Block(handle(i, jen.Id(s.message(i)).Values().Dot("take").Call(jen.Id(offer)))...))
	}
	return []jen.Code{
		jen.List(jen.Id(offer), jen.Id(err)).Op(":=").Add(rt(goapi.WaitFunc)).Call(jen.Id(self).Dot(goapi.TokenField(s.goType()))),
		check,
		jen.Switch(jen.Id(offer).Dot(goapi.BranchField)).Block(cases...),
	}
}

// returnIfFailed returns the result and the error, if there is one.
func returnIfFailed(result jen.Code, err string) jen.Code {
	return jen.If(jen.Id(err).Op("!=").Nil()).Block(jen.Return(result, jen.Id(err)))
}

func (e *emitter) emitRecvAny(s state) {
	l := e.locals()
	self, err := l.fresh("s"), l.fresh("err")
	e.declare(fmt.Sprintf("Recv waits for the message that %s chooses. Unlike with [Match%s], the compiler does not check that each label is handled.", s.peer(), s.name.id)).
		Func().Params(jen.Id(self).Id(s.name.id)).Id("Recv").Params().Params(jen.Id(goapi.OneOf(s.name.id)), jen.Error()).Block(
		s.dispatch(l, self, err, returnIfFailed(jen.Nil(), err), func(_ int, take jen.Code) []jen.Code {
			return []jen.Code{jen.Return(take)}
		})...,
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
		Func().Id(goapi.Match(s.name.id)).Types(jen.Id(r).Any()).Add(params).Params(jen.Id(result).Id(r), jen.Id(err).Error())
	if s.isAlias() {
		decl.Block(s.delegate("Match", self, handlers))
		return
	}
	m, check := l.fresh("m"), returnIfFailed(jen.Id(result), err)
	decl.Block(s.dispatch(l, self, err, check, func(i int, take jen.Code) []jen.Code {
		return []jen.Code{jen.List(jen.Id(m), jen.Id(err)).Op(":=").Add(take), check, jen.Return(jen.Id(handlers[i]).Call(jen.Id(m)))}
	})...)
}

// delegate is the body of an alias's function: that of the declared type may
// take the handlers in another order.
func (s state) delegate(function, self string, handlers []string) jen.Code {
	args := []string{self}
	for _, i := range s.declaration().name.order {
		args = append(args, handlers[i])
	}
	return jen.Return(jen.Id(function + s.goType()).Call(ids(args)...))
}

// emitLoop repeats the switch of Match. A call would cost more than it seems:
// after a wait, the processor mispredicts each return.
func (e *emitter) emitLoop(s state) {
	fates := s.role.loops.fates(s.node)
	l := e.locals()
	self, r, m, result, err := l.fresh("s"), l.fresh("R"), l.fresh("m"), l.fresh("result"), l.fresh("err")
	doc := fmt.Sprintf("Loop%s is [Match%[1]s] again and again, in constant stack. The handler of a label that always comes back here returns the next %[1]s.", s.name.id)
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
	stepType := rt(goapi.StepType).Types(jen.Id(s.name.id), jen.Id(r))
	handlers, params := s.handlers(l, self, func(i int) jen.Code {
		return map[fate]jen.Code{leaves: jen.Id(r), returns: jen.Id(s.name.id), either: stepType}[fates[i]]
	})
	decl := e.declare(doc).Func().Id(goapi.Loop(s.name.id)).Add(typeParams, params).Params(jen.Id(result).Id(r), jen.Id(err).Error())
	if s.isAlias() {
		decl.Block(s.delegate("Loop", self, handlers))
		return
	}
	step, next, last, done := l.fresh("step"), l.fresh("next"), l.fresh("last"), l.fresh("done")
	check := returnIfFailed(jen.Id(result), err)
	decl.Block(jen.For().Block(s.dispatch(l, self, err, check, func(i int, take jen.Code) []jen.Code {
		code, call := []jen.Code{jen.List(jen.Id(m), jen.Id(err)).Op(":=").Add(take), check}, jen.Id(handlers[i]).Call(jen.Id(m))
		switch fates[i] {
		case leaves:
			return append(code, jen.Return(call))
		case returns:
			return append(code, jen.List(jen.Id(self), jen.Id(err)).Op("=").Add(call), check)
		}
		return append(code,
			jen.List(jen.Id(step), jen.Id(err)).Op(":=").Add(call),
			jen.List(jen.Id(next), jen.Id(last), jen.Id(done)).Op(":=").Id(step).Dot(goapi.UnpackMethod).Call(),
			jen.If(jen.Id(err).Op("!=").Nil().Op("||").Id(done)).Block(jen.Return(jen.Id(last), jen.Id(err))),
			jen.Id(self).Op("=").Id(next),
		)
	})...))
}
