package gen

import (
	"fmt"
	"maps"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/theory"
)

// emitState writes the type of s, with its methods and, if it waits for one of several
// things, a struct for each case. A state that is reached by several paths has a name
// for each. All but one are type aliases, which share the methods but may have cases
// of their own.
func (e *emitter) emitState(s state) {
	decl := e.declare(s.doc(), s.name.doc).Type().Id(s.name.id)
	if s.isAlias() {
		decl.Op("=").Id(s.goType())
	} else {
		decl.Struct(jen.Id(goapi.TokenField(s.name.id)).Add(rt(goapi.TokenType)))
	}
	if !s.isAlias() && e.api.mayGiveUp(s.model()) {
		e.emitUntil(s)
	}
	switch m := s.model(); {
	case s.hasOwnCases():
		e.emitChoice(s)
	case s.isAlias():
	case m.Has(machine.Send):
		for i := range m.Transitions {
			e.emitSend(s, i)
		}
	case m.Has(machine.Receive):
		e.emitRecv(s)
	case m.Has(machine.Each):
		e.emitEach(s)
	}
}

// token returns the token inside the variable self, which holds the state.
func (s state) token(self string) *jen.Statement {
	return jen.Id(self).Dot(goapi.TokenField(s.goType()))
}

// emitSend writes the method that sends the message of one branch of s.
func (e *emitter) emitSend(s state, branch int) {
	t := s.transition(branch)
	l := e.locals()
	fields := l.fields(t.Message)
	self, token, err := l.fresh("s"), l.fresh("token"), l.fresh("err")
	method, next := s.method(branch), s.role.typeOf(t.Next)

	doc := fmt.Sprintf("%s sends %s to %s, and returns the next state.", method, what(t), s.peer(t))
	send, params, payload := rt(goapi.SendFunc), e.params(t.Message, fields, false), e.pack(t.Message, fields)
	if s.withAllMembers() {
		doc = fmt.Sprintf("%s sends %s to each member of %s in turn, and returns the next state.", method, what(t), t.Peer)
		each := l.fresh("payload")
		send, payload = rt(goapi.SendEachFunc), e.packer(t.Message, l, jen.Id(each), "member", jen.Int())
		if len(fields) > 0 {
			doc += " It calls " + each + " with each member's index to get what that member is sent."
			params = []jen.Code{jen.Id(each).Func().Params(jen.Id(l.fresh("member")).Int()).Params(params...)}
		}
	}
	if e.api.fallible[t.Peer] {
		doc += " If the receiver is lost, the message is dropped and the error is nil; see [session.Lost]."
	}
	e.declare(doc, t.Message.Doc).Func().Params(jen.Id(self).Id(s.goType())).Id(method).Params(params...).Params(jen.Id(next), jen.Error()).Block(
		jen.List(jen.Id(token), jen.Id(err)).Op(":=").Add(send).Call(s.token(self), jen.Lit(branch), payload),
		jen.Return(jen.Id(next).Values(jen.Id(token)), jen.Id(err)),
	)
}

// packer adapts source, a function from one argument to the fields of m, into
// one that returns the payload.
func (e *emitter) packer(m *theory.Message, l locals, source jen.Code, param string, paramType jen.Code) *jen.Statement {
	switch len(m.Fields) {
	case 0:
		return jen.Func().Params(paramType).Struct().Values(jen.Return(jen.Struct().Values()))
	case 1:
		return jen.Add(source)
	}
	inner := locals{l.global, maps.Clone(l.own)}
	arg, payload := inner.fresh(param), inner.fresh("p")
	return jen.Func().Params(jen.Id(arg).Add(paramType)).Params(jen.Id(payload).Add(e.payloadType(m))).Block(
		jen.List(e.unpack(m, payload, false)...).Op("=").Add(source).Call(jen.Id(arg)),
		jen.Return(jen.Id(payload)),
	)
}

// emitRecv writes the method of a state that can receive only one message, which
// returns that message's fields directly.
func (e *emitter) emitRecv(s state) {
	t := s.transition(0)
	l := e.locals()
	fields := l.fields(t.Message)
	self, token, err := l.fresh("s"), l.fresh("token"), l.fresh("err")
	method, next := s.method(0), s.role.typeOf(t.Next)
	family := s.withAllMembers()

	doc, recv := fmt.Sprintf("%s waits for %s from %s", method, what(t), s.peer(t)), rt(goapi.RecvFunc)
	if family {
		doc, recv = fmt.Sprintf("%s waits for %s from each member of %s", method, what(t), t.Peer), rt(goapi.RecvEachFunc)
	}
	switch {
	case len(fields) == 0:
		doc += ", and returns the next state."
	case family:
		doc += ". It returns each field as a slice, indexed by member, and the next state."
	default:
		doc += ". It returns what was sent, and the next state."
	}
	payload := payloadVar(t.Message, l)
	results := append(e.params(t.Message, fields, family), jen.Id(l.fresh("next")).Id(next), jen.Id(err).Error())
	e.declare(doc, t.Message.Doc).Func().Params(jen.Id(self).Id(s.goType())).Id(method).Params().Params(results...).Block(
		jen.List(jen.Id(payload), jen.Id(token), jen.Id(err)).Op(":=").Add(recv).Types(e.payloadType(t.Message)).Call(s.token(self)),
		jen.Return(append(e.unpack(t.Message, payload, family), jen.Id(next).Values(jen.Id(token)), jen.Id(err))...),
	)
}

// payloadVar names the variable that a received payload is put in.
func payloadVar(m *theory.Message, l locals) string {
	if len(m.Fields) == 0 {
		return "_"
	}
	return l.fresh("payload")
}

// emitUntil writes the method with which a role limits its wait for a peer that the
// protocol allows to be lost.
func (e *emitter) emitUntil(s state) {
	l := e.locals()
	self, ctx := l.fresh("s"), l.fresh("ctx")
	doc := fmt.Sprintf("%s returns the same state with a time limit on its next move. ", goapi.UntilMethod)
	if lost := len(s.model().Transitions) - 1; s.model().Has(machine.Lost) {
		doc += fmt.Sprintf("If %s ends before a message comes, %s gives up on the sender, which is then lost to every role, and the move gives [%s].",
			ctx, s.role.Name, s.caseName(lost))
	} else {
		doc += fmt.Sprintf("If %s ends before the message is taken, %s gives up on the receiver, which is then lost to every role, and the message is dropped.",
			ctx, s.role.Name)
		if len(s.model().Peers()) > 1 {
			doc += " The limit holds only for a receiver that the protocol allows to be lost."
		}
	}
	e.declare(doc).Func().Params(jen.Id(self).Id(s.goType())).Id(goapi.UntilMethod).Params(jen.Id(ctx).Add(contextType())).Id(s.goType()).Block(
		jen.Return(jen.Id(s.goType()).Values(rt(goapi.UntilFunc).Call(jen.Id(ctx), s.token(self)))),
	)
}

// emitEach writes the method that runs an each block with every member of a family.
func (e *emitter) emitEach(s state) {
	t := s.transition(0)
	l := e.locals()
	self, fn, token, last, err := l.fresh("s"), l.fresh("fn"), l.fresh("token"), l.fresh("end"), l.fresh("err")
	start, end, next := goapi.EachStart(s.goType()), goapi.EachEnd(s.goType()), s.role.typeOf(t.Next)
	fnType := jen.Func().Params(jen.Id("ctx").Add(contextType()), jen.Id("member").Int(), jen.Id("s").Id(start)).Params(jen.Id(end), jen.Error())
	doc := fmt.Sprintf("%s calls %s once for each member of %s, with the member's index and a state for talking to that member alone. "+
		"The calls run concurrently, so they must synchronise any data that they share. "+
		"%[1]s waits for them all, and returns the next state. An error from %[2]s is a failure of %[4]s.", goapi.EachMethod, fn, t.Peer, s.role.Name)
	e.declare(doc, t.Message.Doc).Func().Params(jen.Id(self).Id(s.goType())).Id(goapi.EachMethod).Params(jen.Id(fn).Add(fnType)).Params(jen.Id(next), jen.Error()).Block(
		jen.List(jen.Id(token), jen.Id(err)).Op(":=").Add(rt(goapi.EachFunc), onLines("(", ")",
			s.token(self),
			wrapToken(token, start),
			unwrapToken(last, end, s.role.typeOf(t.BodyEnd)),
			jen.Id(fn),
		)),
		jen.Return(jen.Id(next).Values(jen.Id(token)), jen.Id(err)),
	)
}

// wrapToken returns a function literal that makes a state from a token. The runtime
// needs one, and one from unwrapToken, to call a function that takes generated types.
func wrapToken(param, state string) jen.Code {
	return jen.Func().Params(jen.Id(param).Add(rt(goapi.TokenType))).Id(state).Values(jen.Return(jen.Id(state).Values(jen.Id(param))))
}

// unwrapToken returns a function literal that takes the token out of a state, whose
// type is declared as goType.
func unwrapToken(param, state, goType string) jen.Code {
	return jen.Func().Params(jen.Id(param).Id(state)).Add(rt(goapi.TokenType)).Values(jen.Return(jen.Id(param).Dot(goapi.TokenField(goType))))
}
