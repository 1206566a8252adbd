package process

import (
	"math/bits"
	"slices"
)

// A sort is a type of values. As elsewhere in a .mpst file, sorts are the same
// when their names are, so byte is not uint8.
type sort struct {
	name string
	kind kind
	bits int
}

type kind uint8

const (
	signed kind = iota
	unsigned
	floating
	boolean
	textual
)

// sorts is in order of preference: a value takes the first that its uses allow.
// The sizes of int and uint are fixed, so that a run is the same on any machine.
var sorts = []*sort{
	{"int", signed, 64}, {"uint", unsigned, 64}, floatSort, boolSort, stringSort,
	{"int8", signed, 8}, {"int16", signed, 16}, {"int32", signed, 32}, {"int64", signed, 64},
	{"uint8", unsigned, 8}, {"uint16", unsigned, 16}, {"uint32", unsigned, 32}, {"uint64", unsigned, 64},
	{"byte", unsigned, 8}, {"rune", signed, 32}, {"float32", floating, 32},
}

var (
	floatSort  = &sort{"float64", floating, 64}
	boolSort   = &sort{"bool", boolean, 1}
	stringSort = &sort{"string", textual, 0}
)

// sortNamed also knows the paper's float and nat. It returns nil for no sort.
func sortNamed(name string) *sort {
	switch name {
	case "float":
		name = "float64"
	case "nat":
		name = "uint"
	}
	if i := slices.IndexFunc(sorts, func(s *sort) bool { return s.name == name }); i >= 0 {
		return sorts[i]
	}
	return nil
}

func sortNames() []string {
	names := []string{"float", "nat"}
	for _, s := range sorts {
		names = append(names, s.name)
	}
	return names
}

// A sortSet has a bit for each of sorts, and the bit opaque.
type sortSet uint32

// opaque stands for a protocol's other Go types, which a process can only
// receive and pass on.
const opaque sortSet = 1 << 31

var (
	numbers = sortsWhere(func(s *sort) bool { return s.kind <= floating })
	ordered = numbers | stringSort.set()
	basic   = ordered | boolSort.set()
)

func sortsWhere(holds func(*sort) bool) (set sortSet) {
	for i, s := range sorts {
		if holds(s) {
			set |= 1 << i
		}
	}
	return set
}

func (s *sort) set() sortSet { return 1 << slices.Index(sorts, s) }

// first returns the preferred sort of set, or nil if it has only opaque.
func (set sortSet) first() *sort {
	if set == opaque {
		return nil
	}
	return sorts[bits.TrailingZeros32(uint32(set))]
}
