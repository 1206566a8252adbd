// Package cbor is the default encoding of payloads: CBOR (RFC 8949) in which a
// value arrives as it was sent, or its type is refused. The transports use it
// unasked, so only the author of a transport needs to import it.
//
// It departs from the usual mapping of Go to CBOR wherever that loses data. It
// ignores struct tags, keeps an embedded struct as a field of its own, tells nil
// from empty, and carries every string and the whole of a time. docs/wire.md
// gives the encoding of each type.
package cbor

import (
	"errors"
	"fmt"
	"reflect"
	"sync"
)

// Codec implements the Codec interface of package session.
type Codec struct{}

// Name returns "cbor".
func (Codec) Name() string { return "cbor" }

// Check returns an error that names the part of t that would be lost: a channel,
// a function, an interface, or an unexported field of a type with no marshaller.
func (Codec) Check(t reflect.Type) error {
	_, err := coderFor(t)
	return err
}

// Append appends the encoding of the value that pointer points to.
func (Codec) Append(buf []byte, pointer any) ([]byte, error) {
	c, v, err := target(pointer)
	if err != nil {
		return nil, err
	}
	return c.encode(buf, v, 0)
}

// Decode fills the zero value that pointer points to.
func (Codec) Decode(data []byte, pointer any) error {
	c, v, err := target(pointer)
	if err != nil {
		return err
	}
	rest, err := c.decode(data, v, 0)
	if err == nil && len(rest) > 0 {
		err = fmt.Errorf("%d bytes follow the value", len(rest))
	}
	return err
}

func target(pointer any) (*coder, reflect.Value, error) {
	v := reflect.ValueOf(pointer)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		return nil, v, errors.New("cbor: need a pointer that is not nil")
	}
	c, err := coderFor(v.Type().Elem())
	return c, v.Elem(), err
}

// A coder encodes and decodes addressable values of one type. Depth counts the
// containers around the value, and decode returns the data that follows it.
type coder struct {
	encode func(buf []byte, v reflect.Value, depth int) ([]byte, error)
	decode func(data []byte, v reflect.Value, depth int) ([]byte, error)
}

var coders sync.Map // from reflect.Type to *coder

func coderFor(t reflect.Type) (*coder, error) {
	if c, ok := coders.Load(t); ok {
		return c.(*coder), nil
	}
	if err := check(t, map[reflect.Type]bool{}); err != nil {
		return nil, err
	}
	c := compiler{}.coder(t)
	coders.Store(t, c)
	return c, nil
}

// A compiler holds the coders of the types that it has met, which may refer to
// each other. The types have passed check.
type compiler map[reflect.Type]*coder

func (seen compiler) coder(t reflect.Type) *coder {
	c := seen[t]
	if c == nil {
		c = new(coder)
		seen[t] = c
		*c = seen.compile(t)
	}
	return c
}

func (seen compiler) compile(t reflect.Type) coder {
	if c, ok := ownCoder(t); ok {
		return c
	}
	// The parts of a value are sure to be all of it, and a marshaller is not.
	if c, ok := marshallerCoder(t); ok && checkParts(t, map[reflect.Type]bool{}) != nil {
		return c
	}
	switch t.Kind() {
	case reflect.Pointer:
		return nullable(nested(seen.pointer(t)))
	case reflect.Slice:
		return nullable(nested(seen.list(t)))
	case reflect.Map:
		return nullable(nested(seen.dictionary(t)))
	case reflect.Array:
		return nested(seen.list(t))
	case reflect.Struct:
		return nested(seen.record(t))
	}
	return scalars[t.Kind()]
}
