package cborenc

import (
	"fmt"
	"math/big"
	"reflect"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// Shapes describes how e encodes the types. It is a [capability.ShapeFunc].
func (e *Encoding) Shapes(types []reflect.Type) (table []wire.Shape, ids []wire.ShapeID) {
	s := shapeTable{encoding: e, ids: map[reflect.Type]wire.ShapeID{}}
	for _, t := range types {
		ids = append(ids, s.add(t))
	}
	return s.shapes, ids
}

// A shapeTable collects shapes. A type gets its ID before its shape is filled in, so
// that a recursive type can refer to itself.
type shapeTable struct {
	encoding *Encoding
	shapes   []wire.Shape
	ids      map[reflect.Type]wire.ShapeID
}

func (s *shapeTable) add(t reflect.Type) wire.ShapeID {
	id, ok := s.ids[t]
	if !ok {
		s.shapes = append(s.shapes, wire.Shape{})
		id = wire.ShapeID(len(s.shapes))
		s.ids[t] = id
		shape := s.describe(t)
		s.shapes[id-1] = shape
	}
	return id
}

// describe tells the same cases apart as compiler.compile. It does not look into a
// type that encodes itself, whose own rules say how it may change.
func (s *shapeTable) describe(t reflect.Type) wire.Shape {
	_, special := s.encoding.specialCoder(t)
	_, marshals := marshallerCoder(t)
	switch {
	case special && !marshalsCBOR(t) && t.ConvertibleTo(timeType):
		return wire.Shape{Kind: "time"}
	case special && !marshalsCBOR(t) && t.ConvertibleTo(reflect.TypeFor[big.Int]()):
		return wire.Shape{Kind: "big integer"}
	case special, marshals && s.encoding.checkContents(t, map[reflect.Type]bool{}) != nil:
		return wire.Shape{Kind: "marshalled"}
	}
	shape := wire.Shape{Kind: t.Kind().String()}
	switch t.Kind() {
	case reflect.Int:
		shape.Kind = "int64"
	case reflect.Uint, reflect.Uintptr:
		shape.Kind = "uint64"
	case reflect.Array:
		shape.Kind, shape.Elem = fmt.Sprint("array of ", t.Len()), s.add(t.Elem())
	case reflect.Pointer, reflect.Slice:
		shape.Elem = s.add(t.Elem())
	case reflect.Map:
		shape.Key, shape.Elem = s.add(t.Key()), s.add(t.Elem())
	case reflect.Struct:
		for _, f := range fieldsOf(t) {
			shape.Fields = append(shape.Fields, wire.Field{Name: f.Name, Shape: s.add(f.Type), Optional: isOptional(f)})
		}
	}
	return shape
}
