package process

import (
	"cmp"
	"go/constant"
	"go/token"
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// An expr is a literal, a variable or an operation, without parentheses. An
// operation whose result has the sort of its operands shares the first one's cell.
type expr struct {
	source *syntax.Expr
	cell   cell
	// literal is set for a literal, with its sign, and fits holds the sorts that
	// can represent it. decimal says that it is written as a float.
	literal constant.Value
	fits    sortSet
	decimal bool
	op      *operator
	args    []*expr
}

// An operator is the typing rule of an operator or a function. All operands
// have one sort, from the set takes.
type operator struct {
	takes  sortSet
	needs  string // takes, in words
	result *sort  // nil for the operands' sort
}

var (
	logic      = &operator{boolSort.set(), "a bool", nil}
	arithmetic = &operator{numbers, "a number", nil}
	addition   = &operator{ordered, "a number or a string", nil}
	order      = &operator{ordered, addition.needs, boolSort}
	equality   = &operator{basic, "a number, a string or a bool", boolSort}

	operators = map[string]*operator{
		"!": logic, "&&": logic, "||": logic,
		"+": addition, "-": arithmetic, "*": arithmetic, "/": arithmetic,
		"<": order, "<=": order, ">": order, ">=": order, "==": equality, "!=": equality,
		"rand":   {result: floatSort},
		"sqrt":   {floatSort.set(), "a float64", nil},
		"either": {basic | opaque, "a value", nil},
	}
)

func (c *compiler) expr(source *syntax.Expr) *expr {
	source = unparen(source)
	e := &expr{source: source}
	if source.Kind == syntax.ExprVar {
		e.cell = c.variable(source)
		return e
	}
	if c.literal(e) {
		return e
	}
	e.op = operators[source.Text]
	if source.Kind == syntax.ExprUnary && e.op == addition {
		e.op = arithmetic
	}
	for _, arg := range source.Args {
		e.args = append(e.args, c.expr(arg))
	}
	if e.op.result == nil {
		e.cell = e.args[0].cell
	} else {
		e.cell = c.newCell()
	}
	return e
}

func unparen(e *syntax.Expr) *syntax.Expr {
	for e.Kind == syntax.ExprParen {
		e = e.Args[0]
	}
	return e
}

// variable returns the cell of the variable that e names, or records an error.
func (c *compiler) variable(e *syntax.Expr) cell {
	at, ok := c.variables.visible[e.Text]
	if !ok && !c.faults.full() {
		d := fault.New(fault.Undefined, e.Pos, "variable %s is not defined", e.Text)
		known := append(slices.Sorted(maps.Keys(c.variables.visible)), "true", "false")
		d.Hint = cmp.Or(text.Suggest(e.Text, known), "a variable gets its value from an earlier receive, as in peer ? [x]")
		c.faults.add(d)
	}
	return at
}

// literal reports whether the source of e is a literal, and if so fills in e. A
// negated number counts as one literal, so that -1 cannot be a uint.
func (c *compiler) literal(e *expr) bool {
	lit, negated := e.source, false
	if lit.Kind == syntax.ExprUnary && lit.Text == "-" {
		lit, negated = unparen(lit.Args[0]), true
	}
	var kind token.Token
	switch {
	case lit.Kind == syntax.ExprInt && lit.Text[0] == '\'':
		kind = token.CHAR
	case lit.Kind == syntax.ExprInt:
		kind = token.INT
	case lit.Kind == syntax.ExprFloat:
		kind, e.decimal = token.FLOAT, true
	case lit.Kind == syntax.ExprString && !negated:
		kind = token.STRING
	case lit.Kind != syntax.ExprBool || negated:
		return false
	}
	if lit.Kind == syntax.ExprBool {
		e.literal = constant.MakeBool(lit.Text == "true")
	} else if e.literal = constant.MakeFromLiteral(lit.Text, kind, 0); negated {
		e.literal = constant.UnaryOp(token.SUB, e.literal, 0)
	}
	e.cell, c.literals = c.newCell(), append(c.literals, e)
	e.fits = sortsWhere(func(s *sort) bool {
		_, ok := represent(e.literal, s)
		return ok
	})
	if e.fits == 0 {
		c.faults.add(fault.New(codeSort, e.source.Pos, "%s is out of range: no sort can hold it", e))
	} else if kind == token.INT && e.fits.first().kind == floating {
		d := fault.New(codeSort, e.source.Pos, "%s is out of range: an integer has 64 bits", e)
		d.Hint = "write it as a float"
		c.faults.add(d)
	}
	return true
}

func (e *expr) String() string { return truncate(e.source.String()) }
