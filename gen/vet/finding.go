package vet

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A site is a position and a category. It has at most one finding, however many
// paths lead to it.
type site struct {
	pos      token.Pos
	category string
}

func (c *checker) report(pos token.Pos, category, message string, related ...analysis.RelatedInformation) {
	if _, ok := c.findings[site{pos, category}]; !ok {
		c.findings[site{pos, category}] = analysis.Diagnostic{Pos: pos, Category: category, Message: message, Related: related}
	}
}

func note(pos token.Pos, format string, args ...any) analysis.RelatedInformation {
	return analysis.RelatedInformation{Pos: pos, Message: fmt.Sprintf(format, args...)}
}

// A use is a place that spends a state. Its field how completes the sentence "the
// state is ...".
type use struct {
	pos token.Pos
	how string
}

func (c *checker) reportReused(state *object, again use) {
	message := describe(state.typ) + " is used twice"
	if state.spent.pos == again.pos {
		c.report(again.pos, "reused", message+": it is "+again.how+" each time this code runs", note(state.obtainedAt, "it is obtained only once, here"))
		return
	}
	c.report(again.pos, "reused", message+": it is "+again.how+" after it was spent", note(state.spent.pos, "it was first %s here", state.spent.how))
}

func (c *checker) reportDropped(state *object, returnPos token.Pos) {
	if state.discarded {
		c.report(state.obtainedAt, "dropped", describe(state.typ)+" is dropped: nothing keeps this result", note(returnPos, "the function returns no error here"))
		return
	}
	c.report(returnPos, "dropped", describe(state.typ)+" is dropped on a path that returns no error", note(state.obtainedAt, "the state is obtained here"))
}

// reportForged reports a zero state of type t that is returned as a success.
// errorFrom, if not nil, is the call whose untested error is returned with it.
// dropped, if not nil, is the state that the path should have used: the two are
// one mistake, and get one finding.
func (c *checker) reportForged(t types.Type, returnPos token.Pos, errorFrom *ssa.CallCommon, dropped *object) {
	message := "forged " + describe(t) + " is returned with a nil error"
	if errorFrom != nil {
		message = "forged " + describe(t) + " is returned with the error from " + c.calleeName(errorFrom) + ", which may be nil"
	}
	if dropped == nil {
		c.report(returnPos, "forged", message+": only a move gives a valid one")
		return
	}
	c.report(returnPos, "forged", message+", and "+describe(dropped.typ)+" is dropped", note(dropped.obtainedAt, "the dropped state is obtained here"))
}

func (c *checker) reportIgnored(call *ssa.CallCommon) {
	c.report(c.callPos(call), "ignored", "the error from "+c.calleeName(call)+" is ignored: after a failed move, the next state is not valid")
}

// describe names a value of type t, which holds a state, for a message.
func describe(t types.Type) string {
	if state := stateOf(t); state != nil {
		return "state " + state.Name()
	}
	if state := goapi.Chooser(t); state != nil {
		return "the message from " + state.Name() + ".Recv"
	}
	return "state in a session.Step"
}

// calleeIdent returns the last identifier of the expression that is called, such
// as SendBye in s.SendBye(). It returns nil for a function literal.
func (c *checker) calleeIdent(call *ssa.CallCommon) *ast.Ident {
	var fun ast.Expr
	if syntax := c.calls[call.Pos()]; syntax != nil {
		fun = syntax.Fun
	}
	for {
		switch f := ast.Unparen(fun).(type) {
		case *ast.Ident:
			return f
		case *ast.SelectorExpr:
			return f.Sel
		case *ast.IndexExpr:
			fun = f.X
		case *ast.IndexListExpr:
			fun = f.X
		default:
			return nil
		}
	}
}

func (c *checker) calleeName(call *ssa.CallCommon) string {
	if id := c.calleeIdent(call); id != nil {
		return id.Name
	}
	return "a function literal"
}

// callPos returns where to report a call: at the callee's name if it has one.
func (c *checker) callPos(call *ssa.CallCommon) token.Pos {
	if id := c.calleeIdent(call); id != nil {
		return id.Pos()
	}
	if syntax := c.calls[call.Pos()]; syntax != nil {
		return syntax.Pos()
	}
	return call.Pos()
}
