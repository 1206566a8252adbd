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
	optional bool // it is left out when zero, and may be absent
}

// isOptional reports whether a field has the tag that lets it be added to a struct
// while processes without it are still running.
func isOptional(f reflect.StructField) bool { return f.Tag.Get("mpst") == "optional" }

// isOmitted reports whether the field is left out of the encoding of the struct v.
func (f *field) isOmitted(v reflect.Value) bool { return f.optional && f.valueIn(v).IsZero() }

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
// its fields. Decoding needs each field once, in any order, unless it is optional.
func (comp compiler) structCoder(t reflect.Type) coder {
	var fields []field
	minSize, required := 0, 0
	for _, f := range fieldsOf(t) {
		c := comp.coder(f.Type)
		fields = append(fields, field{f, c, isOptional(f)})
		if !isOptional(f) {
			minSize += len(f.Name) + c.minSize
			required++
		}
	}
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) (_ []byte, err error) {
			n := len(fields)
			for i := 0; i < len(fields) && required < len(fields); i++ {
				if fields[i].isOmitted(v) {
					n--
				}
			}
			buf = appendHead(buf, mapItem, uint64(n))
			for i := range fields {
				f := &fields[i]
				if f.isOmitted(v) {
					continue
				}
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
			if n < required || n > len(fields) {
				return nil, fmt.Errorf("found %d fields, and %v has %d", n, t, len(fields))
			}
			filled := make([]bool, len(fields))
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
			for i := range fields {
				if !filled[i] && !fields[i].optional {
					return nil, fmt.Errorf("field %s of %v is missing", fields[i].Name, t)
				}
			}
			return data, nil
		},
		minSize: minSize,
	}
}
