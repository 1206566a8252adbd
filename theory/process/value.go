package process

import (
	"go/constant"
	"math"
	"strconv"
)

// A value is the result of an expression.
type value struct {
	sort *sort
	// untyped marks a number that is computed from literals alone. Like an untyped
	// constant in Go, it can still take the sort that its use needs. That matters
	// only in a session whose typing has failed.
	untyped bool
	word    uint64 // an integer, with its sign extended, or 1 for true
	float   float64
	text    string
}

// truth returns b as a value.
func truth(b bool) value {
	if b {
		return value{sort: boolSort, word: 1}
	}
	return value{sort: boolSort}
}

// rounded wraps or rounds v to the size of its sort.
func (v value) rounded() value {
	switch spare := 64 - v.sort.bits; {
	case v.sort.kind == signed:
		v.word = uint64(int64(v.word<<spare) >> spare)
	case v.sort.kind == unsigned:
		v.word = v.word << spare >> spare
	case v.sort.kind == floating && v.sort.bits == 32:
		v.float = float64(float32(v.float))
	}
	return v
}

// represent returns c as a value of sort s, if Go would allow that.
func represent(c constant.Value, s *sort) (v value, ok bool) {
	v = value{sort: s, untyped: true}
	switch k := c.Kind(); {
	case k == constant.Bool:
		return truth(constant.BoolVal(c)), s == boolSort
	case k == constant.String:
		return value{sort: stringSort, text: constant.StringVal(c)}, s == stringSort
	case k == constant.Unknown:
	case s.kind == floating:
		v.float, _ = constant.Float64Val(c)
		v = v.rounded()
		return v, !math.IsInf(v.float, 0)
	case s.kind == signed:
		n, exact := constant.Int64Val(constant.ToInt(c))
		v.word, ok = uint64(n), exact
	case s.kind == unsigned:
		v.word, ok = constant.Uint64Val(constant.ToInt(c))
	}
	return v, ok && v == v.rounded()
}

// as returns v with sort s if it has it or can take it, and otherwise v.
func (v value) as(s *sort) value {
	if v.sort == s || !v.untyped {
		return v
	}
	c := constant.MakeUint64(v.word)
	switch v.sort.kind {
	case signed:
		c = constant.MakeInt64(int64(v.word))
	case floating:
		c = constant.MakeFloat64(v.float)
	}
	if w, ok := represent(c, s); ok {
		return w
	}
	return v
}

// String returns v as Go prints it, with a string in quotes.
func (v value) String() string {
	switch v.sort.kind {
	case signed:
		return strconv.FormatInt(int64(v.word), 10)
	case unsigned:
		return strconv.FormatUint(v.word, 10)
	case floating:
		return strconv.FormatFloat(v.float, 'g', -1, v.sort.bits)
	case boolean:
		return strconv.FormatBool(v.word == 1)
	}
	return strconv.Quote(v.text)
}

// described returns v for a diagnostic, as in "the int 3".
func (v value) described() string { return "the " + v.sort.name + " " + truncate(v.String()) }
