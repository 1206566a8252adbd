package cbor

import (
	"fmt"
	"reflect"
	"slices"
)

const (
	// maxDepth keeps a cyclic value, or a peer's, from overflowing the stack. A
	// pointer and its struct each count, so a linked list may be half as long.
	maxDepth = 20_000
	// maxPath bounds the fields that an error names.
	maxPath = 16
	// maxReserved bounds, in bytes, the room made for elements that a length
	// promises and that have yet to decode.
	maxReserved = 1 << 10
)

var errTooDeep = fmt.Errorf("the value is cyclic, or nested more than %d deep", maxDepth)

// nested has a container count towards the depth.
func nested(c coder) coder {
	deeper := func(next func([]byte, reflect.Value, int) ([]byte, error)) func([]byte, reflect.Value, int) ([]byte, error) {
		return func(b []byte, v reflect.Value, depth int) ([]byte, error) {
			if depth == maxDepth {
				return nil, errTooDeep
			}
			return next(b, v, depth+1)
		}
	}
	return coder{deeper(c.encode), deeper(c.decode)}
}

// nullable adds nil to a coder.
func nullable(c coder) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) ([]byte, error) {
			if v.IsNil() {
				return append(buf, nullItem), nil
			}
			return c.encode(buf, v, depth)
		},
		decode: func(data []byte, v reflect.Value, depth int) ([]byte, error) {
			if len(data) > 0 && data[0] == nullItem {
				return data[1:], nil
			}
			return c.decode(data, v, depth)
		},
	}
}

func (seen compiler) pointer(t reflect.Type) coder {
	elem := seen.coder(t.Elem())
	// An array of one tells a pointer to nil from a nil pointer.
	kind := t.Elem().Kind()
	wrapped := kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map || marshalsCBOR(t.Elem())
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) ([]byte, error) {
			if wrapped {
				buf = appendHead(buf, array, 1)
			}
			return elem.encode(buf, v.Elem(), depth)
		},
		decode: func(data []byte, v reflect.Value, depth int) (_ []byte, err error) {
			if wrapped {
				if data, err = cutExactly(data, array, 1); err != nil {
					return nil, err
				}
			}
			v.Set(reflect.New(t.Elem()))
			return elem.decode(data, v.Elem(), depth)
		},
	}
}

// list returns the coder of an array, or of a slice that is not nil.
func (seen compiler) list(t reflect.Type) coder {
	if t.Elem().Kind() == reflect.Uint8 && !marshalsCBOR(t.Elem()) {
		return octets(t)
	}
	elem, reserve := seen.coder(t.Elem()), reserved(t.Elem())
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) (_ []byte, err error) {
			buf = appendHead(buf, array, uint64(v.Len()))
			for i := 0; i < v.Len() && err == nil; i++ {
				buf, err = elem.encode(buf, v.Index(i), depth)
			}
			return buf, err
		},
		decode: func(data []byte, v reflect.Value, depth int) (_ []byte, err error) {
			n := v.Len()
			if t.Kind() == reflect.Array {
				data, err = cutExactly(data, array, n)
			} else if n, data, err = cutLength(data, array); n == 0 {
				v.Set(reflect.MakeSlice(t, 0, 0))
			}
			for i := 0; i < n && err == nil; i++ {
				if i == v.Len() {
					more := min(n-i, max(i, reserve))
					v.Grow(more)
					v.SetLen(i + more)
				}
				data, err = elem.decode(data, v.Index(i), depth)
			}
			return data, err
		},
	}
}

// reserved returns how many elements of type t to make room for on trust.
func reserved(t reflect.Type) int { return max(1, maxReserved/max(1, int(t.Size()))) }

func octets(t reflect.Type) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
			return appendString(buf, byteString, v.Bytes()), nil
		},
		decode: func(data []byte, v reflect.Value, _ int) ([]byte, error) {
			if t.Kind() == reflect.Slice {
				s, rest, err := cutString(data, byteString)
				v.SetBytes(slices.Clone(s))
				return rest, err
			}
			rest, err := cutExactly(data, byteString, t.Len())
			return rest[copy(v.Bytes(), rest):], err
		},
	}
}

func (seen compiler) dictionary(t reflect.Type) coder {
	key, elem, reserve := seen.coder(t.Key()), seen.coder(t.Elem()), reserved(t.Elem())
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) (_ []byte, err error) {
			buf = appendHead(buf, dictionary, uint64(v.Len()))
			k, e := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			for entries := v.MapRange(); err == nil && entries.Next(); {
				k.SetIterKey(entries)
				e.SetIterValue(entries)
				if buf, err = key.encode(buf, k, depth); err == nil {
					buf, err = elem.encode(buf, e, depth)
				}
			}
			return buf, err
		},
		decode: func(data []byte, v reflect.Value, depth int) ([]byte, error) {
			n, data, err := cutLength(data, dictionary)
			v.Set(reflect.MakeMapWithSize(t, min(n, reserve)))
			k, e := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			for i := 0; i < n && err == nil; i++ {
				k.SetZero()
				e.SetZero()
				if data, err = key.decode(data, k, depth); err == nil {
					data, err = elem.decode(data, e, depth)
					v.SetMapIndex(k, e)
				}
			}
			if err == nil && v.Len() != n {
				err = fmt.Errorf("two keys of a %v are equal", t)
			}
			return data, err
		},
	}
}

// A field is a field of a struct, with its coder.
type field struct {
	reflect.StructField
	*coder
}

func (f *field) in(v reflect.Value) reflect.Value {
	v = v.Field(f.Index[0])
	if !f.IsExported() {
		// It is an embedded struct, which reflect would not let us set.
		return reflect.NewAt(f.Type, v.Addr().UnsafePointer()).Elem()
	}
	return v
}

func (f *field) wrap(err error, depth int) error {
	if depth > maxPath {
		return err
	}
	return fmt.Errorf("field %s: %w", f.Name, err)
}

func (seen compiler) record(t reflect.Type) coder {
	var fields []field
	for _, f := range fieldsOf(t) {
		fields = append(fields, field{f, seen.coder(f.Type)})
	}
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) (_ []byte, err error) {
			buf = appendHead(buf, dictionary, uint64(len(fields)))
			for i := range fields {
				f := &fields[i]
				if buf, err = f.encode(appendString(buf, textString, f.Name), f.in(v), depth); err != nil {
					return nil, f.wrap(err, depth)
				}
			}
			return buf, nil
		},
		decode: func(data []byte, v reflect.Value, depth int) ([]byte, error) {
			n, data, err := cutLength(data, dictionary)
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
				if data, err = f.decode(data, f.in(v), depth); err != nil {
					return nil, f.wrap(err, depth)
				}
			}
			return data, nil
		},
	}
}
