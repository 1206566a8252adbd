// Package cborenc maps Go values to CBOR and back without losing data. It is the
// implementation of the codecs in packages cbor and protobuf, and docs/payloads.md
// gives the mapping.
//
// A type is first checked (check.go), and then compiled, once, into a pair of
// functions that encode and decode it. Decoding treats its input as untrusted:
// it limits the depth of a value, and takes memory from a budget before it
// allocates any.
package cborenc

import (
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
)

// An Encoding encodes and decodes values of any type that passes Check. Its zero
// value is ready for use, by any number of goroutines.
type Encoding struct {
	// Foreign, if set, returns the format of a type that is not to be encoded as
	// CBOR, and nil for any other type.
	Foreign func(reflect.Type) *Format

	coders sync.Map // from reflect.Type to *coder
}

// A Format is another encoding for the values of one type. What it produces
// travels as a CBOR byte string. The values that it is given are addressable.
type Format struct {
	Append func(buf []byte, v reflect.Value) ([]byte, error)
	// Decode fills the zero value v, and must not keep data.
	Decode func(data []byte, v reflect.Value, budget *capability.Budget) error
}

// Check returns an error that names the part of t that cannot be encoded.
func (e *Encoding) Check(t reflect.Type) error {
	_, err := e.coderFor(t)
	return err
}

// Append appends the encoding of the value that pointer points to.
func (e *Encoding) Append(buf []byte, pointer any) ([]byte, error) {
	v, err := e.Bind(pointer)
	if err != nil {
		return nil, err
	}
	return v.Append(buf)
}

// defaultMaxMessage is the default of session.WithMaxMessage.
const defaultMaxMessage = 64 << 20

// Decode fills the zero value that pointer points to, for a caller that has no
// budget to give.
func (e *Encoding) Decode(data []byte, pointer any) error {
	v, err := e.Bind(pointer)
	if err != nil {
		return err
	}
	return v.Decode(data, new(capability.NewBudget(max(defaultMaxMessage, len(data)))))
}

// Bind implements [capability.Bind].
func (e *Encoding) Bind(pointer any) (capability.Field, error) {
	v := reflect.ValueOf(pointer)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		return nil, errors.New("cbor: need a pointer that is not nil")
	}
	c, err := e.coderFor(v.Type().Elem())
	if err != nil {
		return nil, err
	}
	return &variable{v.Elem(), c}, nil
}

// A variable is an addressable value, with the coder of its type.
type variable struct {
	value reflect.Value
	coder *coder
}

func (v *variable) Append(buf []byte) ([]byte, error) { return v.coder.encode(buf, v.value, 0) }

func (v *variable) Decode(data []byte, budget *capability.Budget) error {
	rest, err := v.coder.decode(data, v.value, limits{budget: budget})
	if err == nil && len(rest) > 0 {
		err = fmt.Errorf("%d bytes follow the value", len(rest))
	}
	return err
}

// A coder encodes and decodes addressable values of one type.
type coder struct {
	// encode appends v to buf. Depth counts the containers around v.
	encode func(buf []byte, v reflect.Value, depth int) ([]byte, error)
	// decode fills the zero value v from the start of data, and returns the rest.
	decode func(data []byte, v reflect.Value, lim limits) ([]byte, error)
	// minSize is a lower bound on the bytes that a value's encoding takes. It may
	// be left at 0.
	minSize int
}

// limits holds what bounds the stack and the heap while one value is decoded.
type limits struct {
	depth  int // the containers around the value
	budget *capability.Budget
}

func (e *Encoding) coderFor(t reflect.Type) (*coder, error) {
	if c, ok := e.coders.Load(t); ok {
		return c.(*coder), nil
	}
	if err := e.check(t, map[reflect.Type]bool{}); err != nil {
		return nil, err
	}
	c := compiler{e, map[reflect.Type]*coder{}}.coder(t)
	e.coders.Store(t, c)
	return c, nil
}

// A compiler makes the coders of a type that has passed check, and of the types
// within it. A coder is listed before it is filled in, so that the coder of a
// recursive type can refer to itself.
type compiler struct {
	encoding *Encoding
	coders   map[reflect.Type]*coder
}

func (comp compiler) coder(t reflect.Type) *coder {
	c := comp.coders[t]
	if c == nil {
		c = new(coder)
		comp.coders[t] = c
		*c = comp.compile(t)
	}
	return c
}

func (comp compiler) compile(t reflect.Type) coder {
	if c, ok := comp.encoding.specialCoder(t); ok {
		return c
	}
	// A marshaller may leave data out, so it is used only for a type that cannot
	// be encoded field by field or element by element.
	if c, ok := marshallerCoder(t); ok && comp.encoding.checkContents(t, map[reflect.Type]bool{}) != nil {
		return verified(t, c)
	}
	switch t.Kind() {
	case reflect.Pointer:
		return nullable(nested(comp.pointerCoder(t)))
	case reflect.Slice:
		return nullable(nested(comp.listCoder(t)))
	case reflect.Map:
		return nullable(nested(comp.mapCoder(t)))
	case reflect.Array:
		return nested(comp.listCoder(t))
	case reflect.Struct:
		return nested(comp.structCoder(t))
	}
	return scalars[t.Kind()]
}
