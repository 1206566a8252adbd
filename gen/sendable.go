package gen

import (
	"fmt"
	"go/types"
	"slices"
)

// whyNotSendable says which part of t the default codec would lose, or returns "" if
// the codec accepts t. It repeats for go/types what package cbor decides by
// reflection at run time, and a test keeps the two in step. A part that could not
// be type-checked passes. With protobuf, it speaks of the codec of runtime/protobuf.
func whyNotSendable(t types.Type, protobuf bool, seen map[types.Type]bool) string {
	if seen[t] || hasOwnEncoding(t) || protobuf && isProtobuf(t) {
		return ""
	}
	seen[t] = true
	name := types.TypeString(t, func(p *types.Package) string { return p.Name() })
	switch u := t.Underlying().(type) {
	case *types.Chan:
		return name + " is a channel"
	case *types.Signature:
		return name + " is a function"
	case *types.Interface:
		return name + " is an interface, whose dynamic type would be lost"
	case *types.Basic:
		if u.Kind() == types.UnsafePointer {
			return name + " is an unsafe pointer"
		}
	case *types.Map:
		if why := whyNotSendable(u.Key(), protobuf, seen); why != "" {
			return why
		}
		return whyNotSendable(u.Elem(), protobuf, seen)
	case interface{ Elem() types.Type }: // a pointer, a slice or an array
		return whyNotSendable(u.Elem(), protobuf, seen)
	case *types.Struct:
		for _, f := range dataFields(u) {
			if !f.Exported() && !embedsStruct(f) {
				return fmt.Sprintf("field %s of %s is unexported, and the type has no marshaller of its own", f.Name(), name)
			}
			if why := whyNotSendable(f.Type(), protobuf, seen); why != "" {
				return "field " + f.Name() + ": " + why
			}
		}
	}
	return ""
}

// marshallers holds the pairs of methods with which a type can encode itself.
var marshallers = [][2]string{
	{"MarshalCBOR", "UnmarshalCBOR"}, {"MarshalBinary", "UnmarshalBinary"}, {"GobEncode", "GobDecode"}, {"MarshalText", "UnmarshalText"},
}

// hasOwnEncoding reports whether the codec sends t without taking it apart.
func hasOwnEncoding(t types.Type) bool {
	fields := dataFields(t.Underlying())
	// A type that is defined from time.Time or big.Int has their fields, but not
	// their methods.
	if len(fields) > 0 && fields[0].Pkg() != nil && slices.Contains([]string{"time.wall", "math/big.neg"}, fields[0].Pkg().Path()+"."+fields[0].Name()) {
		return true
	}
	return slices.ContainsFunc(marshallers, func(pair [2]string) bool {
		// A method that an embedded field promotes knows nothing of the other fields.
		promotes := func(f *types.Var) bool { return f.Embedded() && hasMethod(f.Type(), pair[0]) }
		_, isPointer := t.Underlying().(*types.Pointer)
		return !isPointer && !types.IsInterface(t) && hasMethod(t, pair[0]) && hasMethod(t, pair[1]) && !slices.ContainsFunc(fields, promotes)
	})
}

// hasMethod reports whether a variable of type t has the exported method.
func hasMethod(t types.Type, name string) bool {
	member, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
	_, isMethod := member.(*types.Func)
	return isMethod
}

// dataFields returns the fields of t that can hold data, if t is a struct.
func dataFields(t types.Type) []*types.Var {
	s, ok := t.(*types.Struct)
	if !ok {
		return nil
	}
	return slices.DeleteFunc(slices.Collect(s.Fields()), func(f *types.Var) bool { return f.Name() == "_" })
}

// embedsStruct reports whether f may promote exported fields, whatever its name.
func embedsStruct(f *types.Var) bool {
	t := f.Type().Underlying()
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem().Underlying()
	}
	_, isStruct := t.(*types.Struct)
	return f.Embedded() && isStruct
}

// isProtobuf reports whether t is a generated protobuf message.
func isProtobuf(t types.Type) bool { return !types.IsInterface(t) && hasMethod(t, "ProtoReflect") }
