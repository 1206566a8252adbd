package gen

import (
	"fmt"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
)

// emitChoice writes what comes with a state that has cases: their structs, and the
// three ways to wait for one, which are Recv, Match and Loop.
func (e *emitter) emitChoice(s state) {
	var cases []string
	for _, i := range s.name.order {
		cases = append(cases, "["+s.caseName(i)+"]")
	}
	oneOf := goapi.OneOf(s.name.id)
	decl := e.declare(fmt.Sprintf("%s is what [%s.Recv] returns. It holds %s.", oneOf, s.goType(), alternatives(cases, "another such struct"))).Type().Id(oneOf)
	if s.isAlias() {
		decl.Op("=").Id(goapi.OneOf(s.goType()))
	} else {
		decl.Interface(jen.Id(goapi.Marker(s.name.id)).Params())
	}
	for _, i := range s.name.order {
		e.emitCase(s, i)
	}
	if !s.isAlias() {
		e.emitRecvAny(s)
	}
	e.emitMatch(s)
	if s.role.loops.OnCycle(s.index) {
		e.emitLoop(s)
	}
}

func (s state) caseDoc(branch int) string {
	name, t := s.caseName(branch), s.transition(branch)
	switch {
	case t.Kind == machine.Lost:
		return fmt.Sprintf("%s reports that %s is lost: it failed, could not be reached, or was given up on. "+
			"Err is the cause. The session goes on, from the state Next.", name, s.peer(t))
	case t.Kind == machine.Closed:
		return fmt.Sprintf("%s reports that no message will come, because every role that could send one here has finished. "+
			"This is no failure: return Next.", name)
	case s.withAllMembers() && len(t.Message.Fields) > 0:
		return fmt.Sprintf("%s holds %s from all the members of %s, with each field indexed by member. Go on from the state Next.", name, what(t), t.Peer)
	}
	return fmt.Sprintf("%s holds %s from %s. Go on from the state Next.", name, what(t), s.peer(t))
}

// emitCase writes the struct of a case, and the method that fills it from an offer.
func (e *emitter) emitCase(s state, branch int) {
	name, t := s.caseName(branch), s.transition(branch)
	decl := e.declare(s.caseDoc(branch), t.Message.Doc).Type().Id(name)
	if s.isAlias() {
		decl.Op("=").Id(s.declaration().caseName(branch))
		return
	}
	decl.StructFunc(func(g *jen.Group) {
		for i, field := range s.caseFields(branch) {
			if t.Kind == machine.Lost {
				g.Id(field).Error()
			} else {
				g.Id(field).Add(e.fieldType(t.Message, i, s.withAllMembers()))
			}
		}
		g.Id(goapi.NextField).Id(s.role.typeOf(t.Next))
	})
	e.file.Line().Func().Params(jen.Id(name)).Id(goapi.Marker(s.name.id)).Params().Block()

	l := e.locals()
	offer, token := l.fresh("offer"), l.fresh("token")
	var take jen.Code
	var fields []jen.Code
	failure := jen.Nil() // neither a loss nor a closing is a failure of the move
	switch t.Kind {
	case machine.Lost:
		cause := l.fresh("cause")
		take, fields = jen.List(jen.Id(token), jen.Id(cause)).Op(":=").Add(rt(goapi.TakeLostFunc)).Call(jen.Id(offer)), ids([]string{cause})
	case machine.Closed:
		take = jen.Id(token).Op(":=").Add(rt(goapi.TakeClosedFunc)).Call(jen.Id(offer))
	default:
		err, payload, function := l.fresh("err"), payloadVar(t.Message, l), goapi.TakeFunc
		if s.withAllMembers() {
			function = goapi.TakeEachFunc
		}
		take = jen.List(jen.Id(payload), jen.Id(token), jen.Id(err)).Op(":=").Add(rt(function)).Types(e.payloadType(t.Message)).Call(jen.Id(offer))
		fields, failure = e.unpack(t.Message, payload, s.withAllMembers()), jen.Id(err)
	}
	e.file.Line().Func().Params(jen.Id(name)).Id("take").Params(jen.Id(offer).Add(rt(goapi.OfferType))).Params(jen.Id(name), jen.Error()).Block(
		take,
		jen.Return(jen.Id(name).Values(append(fields, jen.Id(s.role.typeOf(t.Next)).Values(jen.Id(token)))...), failure),
	)
}

// dispatch returns statements that wait in the state which the variable self holds,
// run check, and switch on the branch that comes. The code of each branch is what
// handle returns, given the call that makes the branch's case.
func (s state) dispatch(l locals, self, err string, check jen.Code, handle func(branch int, take jen.Code) []jen.Code) []jen.Code {
	offer := l.fresh("offer")
	var cases []jen.Code
	for i := range s.model().Transitions {
		head := jen.Case(jen.Lit(i))
		if i == len(s.model().Transitions)-1 {
			head = jen.Default()
		}
		cases = append(cases, head.Block(handle(i, jen.Id(s.caseName(i)).Values().Dot("take").Call(jen.Id(offer)))...))
	}
	return []jen.Code{
		jen.List(jen.Id(offer), jen.Id(err)).Op(":=").Add(rt(goapi.WaitFunc)).Call(s.token(self)),
		check,
		jen.Switch(jen.Id(offer).Dot(goapi.BranchField)).Block(cases...),
	}
}

// returnIfFailed returns the statement "if err != nil { return result, err }".
func returnIfFailed(result jen.Code, err string) jen.Code {
	return jen.If(jen.Id(err).Op("!=").Nil()).Block(jen.Return(result, jen.Id(err)))
}

func (e *emitter) emitRecvAny(s state) {
	l := e.locals()
	self, err := l.fresh("s"), l.fresh("err")
	e.declare(fmt.Sprintf("Recv waits for %s, and returns what happened, for use in a type switch. "+
		"The compiler does not notice a missing case: mpstgen vet does, or you can use [%s].", s.peers(), goapi.Match(s.name.id))).
		Func().Params(jen.Id(self).Id(s.name.id)).Id("Recv").Params().Params(jen.Id(goapi.OneOf(s.name.id)), jen.Error()).Block(
		s.dispatch(l, self, err, returnIfFailed(jen.Nil(), err), func(_ int, take jen.Code) []jen.Code {
			return []jen.Code{jen.Return(take)}
		})...,
	)
}

// handlers returns a name for each branch's handler, and the parameters of a
// function that takes the state and then the handlers.
func (s state) handlers(l locals, self string, result func(branch int) jen.Code) (names []string, params jen.Code) {
	names = make([]string, len(s.model().Transitions))
	list := []jen.Code{jen.Id(self).Id(s.name.id)}
	for _, i := range s.name.order {
		names[i] = l.fresh("on" + s.api.caseWord(s.transition(i)))
		list = append(list, jen.Id(names[i]).Func().Params(jen.Id(s.caseName(i))).Params(result(i), jen.Error()))
	}
	return names, onLines("(", ")", list...)
}

func (e *emitter) emitMatch(s state) {
	l := e.locals()
	self, r, result, err := l.fresh("s"), l.fresh("R"), l.fresh("result"), l.fresh("err")
	handlers, params := s.handlers(l, self, func(int) jen.Code { return jen.Id(r) })
	name := goapi.Match(s.name.id)
	decl := e.declare(fmt.Sprintf("%s waits for %s, calls the one handler that matches what happened, and returns that handler's results.", name, s.peers())).
		Func().Id(name).Types(jen.Id(r).Any()).Add(params).Params(jen.Id(result).Id(r), jen.Id(err).Error())
	if s.isAlias() {
		decl.Block(s.delegate(goapi.Match(s.goType()), self, handlers))
		return
	}
	m, check := l.fresh("m"), returnIfFailed(jen.Id(result), err)
	decl.Block(s.dispatch(l, self, err, check, func(i int, take jen.Code) []jen.Code {
		return []jen.Code{jen.List(jen.Id(m), jen.Id(err)).Op(":=").Add(take), check, jen.Return(jen.Id(handlers[i]).Call(jen.Id(m)))}
	})...)
}

// delegate returns the body of an alias's Match or Loop. It calls the function of
// the declared type, which may take the handlers in another order.
func (s state) delegate(function, self string, handlers []string) jen.Code {
	args := []string{self}
	for _, i := range s.declaration().name.order {
		args = append(args, handlers[i])
	}
	return jen.Return(jen.Id(function).Call(ids(args)...))
}

// loopDoc explains a Loop function by what each of its handlers must return.
func (s state) loopDoc(handlers []string, returns []machine.Return) string {
	doc := fmt.Sprintf("%s repeats [%s] until a handler ends the loop or fails. The stack does not grow with the rounds.", goapi.Loop(s.name.id), goapi.Match(s.name.id))
	explain := func(kind machine.Return, sentence string) {
		var names []string
		for _, i := range s.name.order {
			if returns[i] == kind {
				names = append(names, handlers[i])
			}
		}
		if names != nil {
			doc += fmt.Sprintf(" After %s, %s", alternatives(names, "a like handler"), sentence)
		}
	}
	explain(machine.Always, "the protocol always comes back here, so the handler returns the "+s.name.id+" for the next round.")
	explain(machine.Never, "the protocol never comes back here, so the handler returns the result of the loop.")
	explain(machine.Sometimes, "the protocol may or may not come back here, so the handler returns "+
		"[session.Continue] with the state for the next round, or [session.Break] with the result of the loop.")
	if allReturn(returns) {
		doc += " Only an error ends this loop."
	}
	return doc
}

func allReturn(returns []machine.Return) bool {
	return !slices.ContainsFunc(returns, func(r machine.Return) bool { return r != machine.Always })
}

// emitLoop writes Loop<State>. It repeats the switch of Match rather than calling
// Match, because after a wait the processor mispredicts the return from each call
// that is still open.
func (e *emitter) emitLoop(s state) {
	returns := s.role.loops.Returns(s.index)
	l := e.locals()
	self, r, m, result, err := l.fresh("s"), l.fresh("R"), l.fresh("m"), l.fresh("result"), l.fresh("err")
	typeParams := jen.Types(jen.Id(r).Any())
	if allReturn(returns) {
		// No handler mentions a result, so Go could not infer its type. Use the one
		// that the enclosing function has to return.
		r, typeParams = s.role.names[s.model().End][0].id, nil
	}
	stepType := rt(goapi.StepType).Types(jen.Id(s.name.id), jen.Id(r))
	handlers, params := s.handlers(l, self, func(i int) jen.Code {
		return map[machine.Return]jen.Code{machine.Never: jen.Id(r), machine.Always: jen.Id(s.name.id), machine.Sometimes: stepType}[returns[i]]
	})
	decl := e.declare(s.loopDoc(handlers, returns)).Func().Id(goapi.Loop(s.name.id)).Add(typeParams, params).Params(jen.Id(result).Id(r), jen.Id(err).Error())
	if s.isAlias() {
		decl.Block(s.delegate(goapi.Loop(s.goType()), self, handlers))
		return
	}
	step, next, last, done := l.fresh("step"), l.fresh("next"), l.fresh("last"), l.fresh("done")
	check := returnIfFailed(jen.Id(result), err)
	decl.Block(jen.For().Block(s.dispatch(l, self, err, check, func(i int, take jen.Code) []jen.Code {
		code, call := []jen.Code{jen.List(jen.Id(m), jen.Id(err)).Op(":=").Add(take), check}, jen.Id(handlers[i]).Call(jen.Id(m))
		switch returns[i] {
		case machine.Never:
			return append(code, jen.Return(call))
		case machine.Always:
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
