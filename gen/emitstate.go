package gen

import (
	"fmt"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/theory"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A state is one name of one node of a role.
type state struct {
	role *role
	node int
	name *stateName
}

func (s state) goType() string            { return s.role.typeOf(s.node) }
func (s state) isAlias() bool             { return s.name.id != s.goType() }
func (s state) branches() []theory.Branch { return s.role.nodes[s.node].Branches }
func (s state) peer() string              { return s.role.peer(s.node) }

// mostLabels is how many labels a doc comment lists.
const mostLabels = 8

// describe says what the role does in this state.
func (s state) describe() string {
	if len(s.branches()) == 0 {
		return s.role.Name + " has finished"
	}
	var labels []string
	for _, i := range s.name.order[:min(mostLabels, len(s.name.order))] {
		labels = append(labels, what(s.branches()[i].Message))
	}
	if len(s.name.order) > mostLabels {
		labels = append(labels, "another label")
	}
	list := labels[len(labels)-1]
	if len(labels) > 1 {
		list = strings.Join(labels[:len(labels)-1], ", ") + " or " + list
	}
	if s.role.sends(s.node) {
		return fmt.Sprintf("%s sends %s to %s", s.role.Name, list, s.peer())
	}
	return fmt.Sprintf("%s receives %s from %s", s.role.Name, list, s.peer())
}

func what(m *theory.Message) string {
	if m.Label == "" {
		return "a value"
	}
	return m.Label
}

func (e *emitter) emitState(s state) {
	doc := fmt.Sprintf("%s is the state in which %s.", s.name.id, s.describe())
	switch s.name.id {
	case s.role.word + "Start":
		doc = fmt.Sprintf("%s is the first state, in which %s.", s.name.id, s.describe())
	case s.role.word + "End":
		doc = fmt.Sprintf("%s shows that %s has finished. Only its last move gives a valid one.", s.name.id, s.role.Name)
	}
	if s.isAlias() {
		e.declare(doc, s.name.doc).Type().Id(s.name.id).Op("=").Id(s.goType())
	} else {
		e.declare(doc, s.name.doc).Type().Id(s.name.id).Struct(jen.Id(goapi.TokenField(s.name.id)).Add(rt(goapi.TokenType)))
	}
	switch {
	case s.role.branching(s.node):
		e.emitChoice(s)
	case s.isAlias():
	case s.role.sends(s.node):
		for i := range s.branches() {
			e.emitSend(s, i)
		}
	case len(s.branches()) == 1:
		e.emitRecv(s)
	}
}

func (e *emitter) emitSend(s state, branch int) {
	b := s.branches()[branch]
	l := e.locals()
	fields := l.fields(b.Message)
	self, token, err := l.fresh("s"), l.fresh("token"), l.fresh("err")
	method, next := s.role.method(s.node, b), s.role.typeOf(b.Next)

	doc := fmt.Sprintf("%s sends %s to %s.", method, what(b.Message), s.peer())
	send, params, payload := rt(goapi.SendFunc), e.params(b.Message, fields, false), e.pack(b.Message, fields)
	if e.api.isFamily(s.peer()) {
		doc = fmt.Sprintf("%s sends %s to each member of %s in turn.", method, what(b.Message), s.peer())
		each := l.fresh("payload")
		send, payload = rt(goapi.SendEachFunc), e.packer(b.Message, l, jen.Id(each), "member", jen.Int())
		if len(fields) > 0 {
			doc += " It calls " + each + " with a member's index for what to send it."
			params = []jen.Code{jen.Id(each).Func().Params(jen.Id(l.fresh("member")).Int()).Params(params...)}
		}
	}
	e.declare(doc, b.Doc).Func().Params(jen.Id(self).Id(s.goType())).Id(method).Params(params...).Params(jen.Id(next), jen.Error()).Block(
		jen.List(jen.Id(token), jen.Id(err)).Op(":=").Add(send).Call(jen.Id(self).Dot(goapi.TokenField(s.goType())), jen.Lit(branch), payload),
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
	inner := locals{l.global, scope{}}
	for name := range l.own {
		inner.own[name] = true
	}
	arg, payload := inner.fresh(param), inner.fresh("p")
	return jen.Func().Params(jen.Id(arg).Add(paramType)).Params(jen.Id(payload).Add(e.payloadType(m))).Block(
		jen.List(e.unpack(m, payload, false)...).Op("=").Add(source).Call(jen.Id(arg)),
		jen.Return(jen.Id(payload)),
	)
}

func (e *emitter) emitRecv(s state) {
	b := s.branches()[0]
	l := e.locals()
	fields := l.fields(b.Message)
	self, token, err := l.fresh("s"), l.fresh("token"), l.fresh("err")
	method, next := s.role.method(s.node, b), s.role.typeOf(b.Next)
	family := e.api.isFamily(s.peer())

	doc, recv := fmt.Sprintf("%s waits for %s from %s.", method, what(b.Message), s.peer()), rt(goapi.RecvFunc)
	if family {
		doc, recv = fmt.Sprintf("%s waits for %s from each member of %s, in the members' order.", method, what(b.Message), s.peer()), rt(goapi.RecvEachFunc)
	}
	payload := payloadVar(b.Message, l)
	results := append(e.params(b.Message, fields, family), jen.Id(l.fresh("next")).Id(next), jen.Id(err).Error())
	e.declare(doc, b.Doc).Func().Params(jen.Id(self).Id(s.goType())).Id(method).Params().Params(results...).Block(
		jen.List(jen.Id(payload), jen.Id(token), jen.Id(err)).Op(":=").
			Add(recv).Types(e.payloadType(b.Message)).Call(jen.Id(self).Dot(goapi.TokenField(s.goType()))),
		jen.Return(append(e.unpack(b.Message, payload, family), jen.Id(next).Values(jen.Id(token)), jen.Id(err))...),
	)
}

func payloadVar(m *theory.Message, l locals) string {
	if len(m.Fields) == 0 {
		return "_"
	}
	return l.fresh("payload")
}
