package gen

import "go/types"

// holdsLock reports whether go vet objects to a copy of t: t, or a field or an
// element of it, is a struct that has Lock and Unlock only through a pointer.
func holdsLock(t types.Type, seen map[types.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch u := t.Underlying().(type) {
	case *types.Array:
		return holdsLock(u.Elem(), seen)
	case *types.Struct:
		for field := range u.Fields() {
			if holdsLock(field.Type(), seen) {
				return true
			}
		}
		return types.Implements(types.NewPointer(t), locker) && !types.Implements(t, locker)
	}
	return false
}

// locker is sync.Locker.
var locker = func() *types.Interface {
	plain := types.NewSignatureType(nil, nil, nil, nil, nil, false)
	return types.NewInterfaceType([]*types.Func{types.NewFunc(0, nil, "Lock", plain), types.NewFunc(0, nil, "Unlock", plain)}, nil).Complete()
}()
