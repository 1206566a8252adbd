package vet

import (
	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// isPrintedState reports whether v is a state that becomes an any only to be
// formatted, which does not hand it over.
func isPrintedState(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.MakeInterface:
		return holdsState(v.X.Type()) && onlyPrinted(v)
	case *ssa.ChangeInterface:
		return holdsState(v.X.Type()) && onlyPrinted(v)
	}
	return false
}

// onlyPrinted reports whether every use of v is to be formatted. It follows v into
// the slice of a variadic call.
func onlyPrinted(v ssa.Value) bool {
	for _, user := range *v.Referrers() {
		ok := false
		switch user := user.(type) {
		case *ssa.Call:
			ok = goapi.Prints(calleeObject(user.Common()))
		case *ssa.Store:
			if element, isElement := user.Addr.(*ssa.IndexAddr); isElement {
				array, isAlloc := element.X.(*ssa.Alloc)
				ok = isAlloc && array.Comment == "varargs" && onlyPrinted(array)
			}
		case *ssa.IndexAddr:
			ok = true
		case *ssa.Slice:
			ok = onlyPrinted(user)
		}
		if !ok {
			return false
		}
	}
	return true
}
