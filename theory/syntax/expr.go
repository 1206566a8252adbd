package syntax

import (
	"go/ast"
	gotoken "go/token"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

var (
	literalKinds = map[gotoken.Token]ExprKind{
		gotoken.INT: ExprInt, gotoken.CHAR: ExprInt, gotoken.FLOAT: ExprFloat, gotoken.STRING: ExprString,
	}
	unaryOps  = strings.Fields("! + -")
	binaryOps = strings.Fields("|| && + - * / < <= > >= == !=")
	functions = []string{"rand", "sqrt", "either"} // indexed by their number of arguments
)

// expr reads an expression of a process.
func (p *parser) expr(code string, start theory.Pos) *Expr {
	s := &snippet{code: code, start: start}
	if parsed := p.goExpr(s, "", "", "an expression"); parsed != nil {
		return p.convert(s, parsed, 0)
	}
	return nil
}

// convert turns a Go expression into one of a process, and refuses what a process
// lacks. The node lies at that depth in the expression s.
func (p *parser) convert(s *snippet, node ast.Expr, depth int) *Expr {
	if depth > text.MaxNesting {
		p.tooDeep(s.start)
		return nil
	}
	arg := func(x ast.Expr) *Expr { return p.convert(s, x, depth+1) }
	if n, ok := node.(*ast.BinaryExpr); ok {
		x, pos := arg(n.X), s.at(n.OpPos)
		if !slices.Contains(binaryOps, n.Op.String()) {
			p.faults.Errorf(fault.Syntax, pos, "a process has no operator %s", n.Op)
		}
		return &Expr{ExprBinary, n.Op.String(), []*Expr{x, arg(n.Y)}, pos}
	}
	pos := s.at(node.Pos())
	switch n := node.(type) {
	case *ast.BasicLit:
		if kind, ok := literalKinds[n.Kind]; ok {
			return &Expr{kind, n.Value, nil, pos}
		}
	case *ast.Ident:
		if n.Name == "true" || n.Name == "false" {
			return &Expr{ExprBool, n.Name, nil, pos}
		}
		return &Expr{ExprVar, n.Name, nil, pos}
	case *ast.ParenExpr:
		return &Expr{ExprParen, "", []*Expr{arg(n.X)}, pos}
	case *ast.UnaryExpr:
		if slices.Contains(unaryOps, n.Op.String()) {
			return &Expr{ExprUnary, n.Op.String(), []*Expr{arg(n.X)}, pos}
		}
	case *ast.CallExpr:
		fn, ok := n.Fun.(*ast.Ident)
		if !ok || n.Ellipsis.IsValid() {
			break
		}
		call := &Expr{ExprCall, fn.Name, nil, pos}
		if want := slices.Index(functions, fn.Name); want < 0 {
			p.faults.Errorf(fault.Syntax, pos, "unknown function %s: there are rand, sqrt and either", fn.Name).Hint = text.Suggest(fn.Name, functions)
		} else if want != len(n.Args) {
			p.faults.Errorf(fault.Syntax, pos, "%s takes %s", fn.Name, []string{"no argument", "one argument", "two arguments"}[want])
		}
		for _, x := range n.Args {
			call.Args = append(call.Args, arg(x))
		}
		return call
	}
	p.faults.Errorf(fault.Syntax, pos, "a process has no such expression").
		Hint = "use literals, variables, arithmetic, comparisons, logic, rand(), sqrt(e) and either(e, e)"
	return nil
}

// String returns the expression as a process would write it.
func (e *Expr) String() string {
	args := make([]string, len(e.Args))
	for i, a := range e.Args {
		args[i] = a.String()
	}
	switch e.Kind {
	case ExprBinary:
		return args[0] + " " + e.Text + " " + args[1]
	case ExprUnary:
		if e.Text != "!" && strings.HasPrefix(args[0], e.Text) {
			return e.Text + " " + args[0] // "--" is another token
		}
		return e.Text + args[0]
	case ExprParen, ExprCall:
		return e.Text + "(" + strings.Join(args, ", ") + ")"
	}
	return e.Text
}
