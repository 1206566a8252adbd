package process

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// longestString bounds memory, as a loop can double a string at each message.
const longestString = 1 << 20

// An evaluator computes expressions (the paper's "Big-Step Evaluation").
type evaluator struct {
	values []value // of the cells of variables and literals
	// random is used without rand.Rand, whose methods may change between
	// releases of Go.
	random *rand.PCG
}

// pick returns a random number from 0 to n-1.
func (ev *evaluator) pick(n int) int { return int(ev.random.Uint64() % uint64(n)) }

// eval returns the value of e. The error is a value error, which only an ill-typed
// session can have, or a string that is too long.
func (ev *evaluator) eval(e *expr) (value, error) {
	if e.op == nil {
		return ev.values[e.cell], nil
	}
	name := e.source.Text
	switch name {
	case "rand":
		return value{sort: floatSort, float: float64(ev.random.Uint64()>>11) / (1 << 53)}, nil
	case "either":
		return ev.eval(e.args[ev.pick(2)])
	}
	x, err := ev.operand(e, 0)
	switch {
	case err != nil:
		return x, err
	case len(e.args) == 1:
		return unary(name, x), nil
	case name == "&&" && x.word == 0, name == "||" && x.word == 1:
		return x, nil
	}
	y, err := ev.operand(e, 1)
	if err != nil || e.op == logic {
		return y, err
	}
	// An untyped operand takes the sort of the other. Of two, a float decides.
	if y.sort.kind != floating || !y.untyped || !x.untyped {
		y = y.as(x.sort)
	}
	switch x = x.as(y.sort); {
	case x.sort != y.sort:
		return x, valueError(e.source.Pos, "%s needs operands of one sort, but has %s and %s", name, x.described(), y.described())
	case e.op.result == boolSort:
		return truth(compare(name, x, y)), nil
	case len(x.text)+len(y.text) > longestString:
		return x, fmt.Errorf("%s: a string grows past the limit of %d bytes", e.source.Pos, longestString)
	}
	return operate(name, x, y), nil
}

// operand evaluates argument i of e, and checks that e's operator accepts its sort.
func (ev *evaluator) operand(e *expr, i int) (value, error) {
	v, err := ev.eval(e.args[i])
	if err != nil || e.op.takes&v.sort.set() != 0 {
		return v, err
	}
	if v = v.as(e.op.takes.first()); e.op.takes&v.sort.set() == 0 {
		return v, valueError(e.source.Pos, "%s needs %s, but has %s", e.source.Text, e.op.needs, v.described())
	}
	return v, nil
}

func valueError(pos theory.Pos, format string, args ...any) error {
	return theory.Diagnostics{fault.New(codeValueError, pos, "value error: "+format, args...)}
}

func unary(name string, x value) value {
	switch name {
	case "!":
		x.word ^= 1
	case "-":
		x.word, x.float = -x.word, -x.float
	case "sqrt":
		x.float, x.untyped = math.Sqrt(x.float), false
	}
	return x.rounded()
}

// operate applies an arithmetic operator, or + on strings, to two values of one
// sort.
func operate(name string, x, y value) value {
	switch x.untyped = x.untyped && y.untyped; x.sort.kind {
	case signed:
		x.word = uint64(calculate(name, int64(x.word), int64(y.word)))
	case unsigned:
		x.word = calculate(name, x.word, y.word)
	case floating:
		x.float = calculate(name, x.float, y.float)
	default:
		x.text += y.text
	}
	return x.rounded()
}

// calculate applies an arithmetic operator. An integer divided by zero is zero.
func calculate[N int64 | uint64 | float64](name string, x, y N) N {
	switch integer := N(1)/2 == 0; {
	case name == "+":
		return x + y
	case name == "-":
		return x - y
	case name == "*":
		return x * y
	case integer && y == 0:
		return 0
	}
	return x / y
}

func compare(name string, x, y value) bool {
	switch x.sort.kind {
	case signed:
		return holds(name, int64(x.word), int64(y.word))
	case floating:
		return holds(name, x.float, y.float)
	case textual:
		return holds(name, x.text, y.text)
	}
	return holds(name, x.word, y.word)
}

func holds[T cmp.Ordered](name string, x, y T) bool {
	switch name {
	case "<":
		return x < y
	case "<=":
		return x <= y
	case ">":
		return x > y
	case ">=":
		return x >= y
	case "==":
		return x == y
	}
	return x != y
}
