package capability

import (
	"reflect"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A ShapeFunc describes how a codec encodes types that have passed its Check. It
// returns a table of shapes, and the ID in it of each type.
type ShapeFunc func(types []reflect.Type) (table []wire.Shape, ids []wire.ShapeID)

// shapeFuncs is written only while packages are initialised. Like binders, it goes
// by exact type.
var shapeFuncs = map[reflect.Type]ShapeFunc{}

// RegisterShapes records how [Shapes] works for codecs of type C, or pointers to
// them. It must be called from an init function.
func RegisterShapes[C Codec](shapes ShapeFunc) {
	shapeFuncs[reflect.TypeFor[C]()] = shapes
	shapeFuncs[reflect.TypeFor[*C]()] = shapes
}

// Shapes describes how a codec encodes the types, so that two processes can compare
// them before a session. For a codec that is not registered, every ID is zero.
func Shapes(codec Codec, types []reflect.Type) (table []wire.Shape, ids []wire.ShapeID) {
	if shapes := shapeFuncs[reflect.TypeOf(codec)]; shapes != nil {
		return shapes(types)
	}
	return nil, make([]wire.ShapeID, len(types))
}
