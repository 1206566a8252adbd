package cborenc

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"net/url"
	"reflect"
	"slices"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
)

// verified wraps the coder of a type that travels through its marshaller, so that
// a value is refused if the marshaller loses an exported part of it. Encoding then
// decodes its own output, and compares the result with the original.
//
// Refusing the type would be simpler, but many such marshallers lose nothing. A
// type with no exported part has nothing to compare, and its marshaller is trusted.
func verified(t reflect.Type, c coder) coder {
	if isOpaque(t) {
		return c
	}
	encode := c.encode
	c.encode = func(buf []byte, v reflect.Value, depth int) ([]byte, error) {
		start := len(buf)
		buf, err := encode(buf, v, depth)
		if err != nil {
			return nil, err
		}
		decoded, budget := reflect.New(t).Elem(), capability.NewBudget(len(buf))
		if _, err := c.decode(buf[start:], decoded, limits{budget: &budget}); err != nil {
			return nil, fmt.Errorf("%v cannot read what its marshaller writes: %w", t, err)
		}
		if err := (comparison{}).compare(v, decoded, 0); err != nil {
			return nil, fmt.Errorf("the marshaller of %v loses data: %w", t, err)
		}
		return buf, nil
	}
	return c
}

var (
	urlType   = reflect.TypeFor[url.URL]()
	errorType = reflect.TypeFor[error]()

	errChanged = errors.New("its value would not arrive as it was sent")
)

// isOpaque reports whether only the marshaller of t can tell if two values are the
// same. That is so for a struct with no exported field, such as a big.Rat, and for
// a URL, which has several layouts for one meaning.
func isOpaque(t reflect.Type) bool {
	return t == urlType || t.Kind() == reflect.Struct && !slices.ContainsFunc(fieldsOf(t), isVisible)
}

// A comparison compares the exported parts of two values. It holds the pairs of
// pointers that it has followed, so that it ends on a cyclic value.
type comparison map[[2]uintptr]bool

// compare returns an error that names the first part in which two values of one
// type differ. It allows what a faithful marshaller commonly changes: nil against
// empty, the zone of a time, and all of an error but its text.
func (seen comparison) compare(a, b reflect.Value, depth int) error {
	if depth == maxDepth {
		return errTooDeep
	}
	same := false
	switch a.Kind() {
	case reflect.Struct:
		return seen.compareStructs(a, b, depth)
	case reflect.Slice, reflect.Array:
		if same = a.Len() == b.Len(); !same {
			break
		}
		if a.Kind() == reflect.Slice && a.Type().Elem().Kind() == reflect.Uint8 {
			same = bytes.Equal(a.Bytes(), b.Bytes())
			break
		}
		for i := range a.Len() {
			if err := seen.compare(a.Index(i), b.Index(i), depth+1); err != nil {
				return err
			}
		}
	case reflect.Map:
		same = a.Len() == b.Len()
		for entries := a.MapRange(); same && entries.Next(); {
			other := b.MapIndex(entries.Key())
			if !other.IsValid() {
				return errChanged
			}
			if err := seen.compare(entries.Value(), other, depth+1); err != nil {
				return err
			}
		}
	case reflect.Pointer, reflect.Interface, reflect.Func, reflect.Chan, reflect.UnsafePointer:
		if !a.IsNil() && !b.IsNil() {
			return seen.compareTargets(a, b, depth)
		}
		same = a.IsNil() == b.IsNil()
	case reflect.Float32, reflect.Float64:
		same = a.Float() == b.Float() || math.IsNaN(a.Float()) && math.IsNaN(b.Float())
	default:
		same = a.Equal(b)
	}
	if !same {
		return errChanged
	}
	return nil
}

// compareTargets compares what two references that are not nil refer to. Functions
// and channels have nothing more to compare.
func (seen comparison) compareTargets(a, b reflect.Value, depth int) error {
	switch a.Kind() {
	case reflect.Pointer:
		if pair := [2]uintptr{a.Pointer(), b.Pointer()}; !seen[pair] {
			seen[pair] = true
			return seen.compare(a.Elem(), b.Elem(), depth+1)
		}
	case reflect.Interface:
		if a.Type() == errorType {
			return seen.compare(reflect.ValueOf(fmt.Sprint(a)), reflect.ValueOf(fmt.Sprint(b)), depth)
		}
		if a.Elem().Type() != b.Elem().Type() {
			return errChanged
		}
		return seen.compare(a.Elem(), b.Elem(), depth+1)
	}
	return nil
}

func (seen comparison) compareStructs(a, b reflect.Value, depth int) error {
	switch t := a.Type(); {
	case t == timeType && a.CanInterface():
		if !a.Interface().(time.Time).Equal(b.Interface().(time.Time)) {
			return errChanged
		}
	case isOpaque(t):
		return seen.compare(marshalled(a), marshalled(b), depth)
	}
	for _, f := range fieldsOf(a.Type()) {
		if !isVisible(f) {
			continue
		}
		if err := seen.compare(a.FieldByIndex(f.Index), b.FieldByIndex(f.Index), depth+1); err != nil {
			return wrapError(f.Name, err, depth)
		}
	}
	return nil
}

// marshalled returns the bytes that the marshaller of v makes of it. They are
// empty if it has none, or if that fails.
func marshalled(v reflect.Value) reflect.Value {
	var data []byte
	if c, ok := marshallerCoder(v.Type()); ok && v.CanInterface() {
		addressable := reflect.New(v.Type()).Elem()
		addressable.Set(v)
		data, _ = c.encode(nil, addressable, 0)
	}
	return reflect.ValueOf(data)
}
