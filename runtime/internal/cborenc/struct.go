package cborenc

import (
	"fmt"
	"reflect"
	"slices"
)

// A field is a field of a struct, with its coder.
type field struct {
	reflect.StructField
	*coder
}

// valueIn returns the field of the addressable struct v, in a form that can be set.
func (f *field) valueIn(v reflect.Value) reflect.Value {
	v = v.Field(f.Index[0])
	if !f.IsExported() {
		// It is an embedded struct, which reflect would not let us set.
		return reflect.NewAt(f.Type, v.Addr().UnsafePointer()).Elem()
	}
	return v
}

// maxPath bounds the nested fields that an error names, and so its length.
const maxPath = 16

// wrapError adds the name of a field to an error about its value.
func wrapError(name string, err error, depth int) error {
	if depth > maxPath {
		return err
	}
	return fmt.Errorf("field %s: %w", name, err)
}

// structCoder returns the coder of a struct, which is a map from the names of
// its fields. Decoding needs every field exactly once, in any order.
func (comp compiler) structCoder(t reflect.Type) coder {
	var fields []field
	minSize := 0
	for _, f := range fieldsOf(t) {
		c := comp.coder(f.Type)
		fields = append(fields, field{f, c})
		minSize += len(f.Name) + c.minSize
	}
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) (_ []byte, err error) {
			buf = appendHead(buf, mapItem, uint64(len(fields)))
			for i := range fields {
				f := &fields[i]
				if buf, err = f.encode(appendString(buf, textString, f.Name), f.valueIn(v), depth); err != nil {
					return nil, wrapError(f.Name, err, depth)
				}
			}
			return buf, nil
		},
		decode: func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
			n, data, err := cutCount(data, mapItem, 1)
			if err != nil {
				return nil, err
			}
			if n != len(fields) {
				return nil, fmt.Errorf("found %d fields, and %v has %d", n, t, len(fields))
			}
			filled := make([]bool, n)
			for i := range n {
				var name []byte
				if name, data, err = cutString(data, textString); err != nil {
					return nil, err
				}
				if fields[i].Name != string(name) {
					i = slices.IndexFunc(fields, func(f field) bool { return f.Name == string(name) })
				}
				if i < 0 || filled[i] {
					return nil, fmt.Errorf("field %.80q is repeated, or is not in %v", name, t)
				}
				filled[i] = true
				f := &fields[i]
				if data, err = f.decode(data, f.valueIn(v), lim); err != nil {
					return nil, wrapError(f.Name, err, lim.depth)
				}
			}
			return data, nil
		},
		minSize: minSize,
	}
}
