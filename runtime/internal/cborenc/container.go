package cborenc

import (
	"fmt"
	"math/bits"
	"reflect"
	"slices"
)

// maxDepth keeps a cyclic value, or one from a peer, from overflowing the stack. A
// pointer and its struct each count, so a linked list may be half as long.
const maxDepth = 20_000

var errTooDeep = fmt.Errorf("the value is cyclic, or nested more than %d deep", maxDepth)

// nested wraps the coder of a container, so that it counts towards maxDepth.
func nested(c coder) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) ([]byte, error) {
			if depth == maxDepth {
				return nil, errTooDeep
			}
			return c.encode(buf, v, depth+1)
		},
		decode: func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
			if lim.depth == maxDepth {
				return nil, errTooDeep
			}
			lim.depth++
			return c.decode(data, v, lim)
		},
		minSize: c.minSize,
	}
}

// nullable wraps the coder of a pointer, slice or map, so that nil is CBOR's null.
func nullable(c coder) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) ([]byte, error) {
			if v.IsNil() {
				return append(buf, nullItem), nil
			}
			return c.encode(buf, v, depth)
		},
		decode: func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
			if len(data) > 0 && data[0] == nullItem {
				return data[1:], nil
			}
			return c.decode(data, v, lim)
		},
	}
}

// pointerCoder returns the coder of a pointer that is not nil.
func (comp compiler) pointerCoder(t reflect.Type) coder {
	elem, size := comp.coder(t.Elem()), int(t.Elem().Size())
	// If the target may itself encode as null, it goes in an array of one, so that
	// a pointer to nil differs from a nil pointer.
	kind := t.Elem().Kind()
	wrapped := kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map || marshalsCBOR(t.Elem())
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) ([]byte, error) {
			if wrapped {
				buf = appendHead(buf, array, 1)
			}
			return elem.encode(buf, v.Elem(), depth)
		},
		decode: func(data []byte, v reflect.Value, lim limits) (_ []byte, err error) {
			if wrapped {
				if data, err = cutExactly(data, array, 1); err != nil {
					return nil, err
				}
			}
			if err := lim.budget.Spend(1, size); err != nil {
				return nil, err
			}
			v.Set(reflect.New(t.Elem()))
			return elem.decode(data, v.Elem(), lim)
		},
	}
}

// listCoder returns the coder of an array, or of a slice that is not nil.
func (comp compiler) listCoder(t reflect.Type) coder {
	if t.Elem().Kind() == reflect.Uint8 && !marshalsCBOR(t.Elem()) {
		return bytesCoder(t)
	}
	elem := comp.coder(t.Elem())
	isArray, elemSize, empty := t.Kind() == reflect.Array, int(t.Elem().Size()), reflect.Value{}
	c := coder{
		encode: func(buf []byte, v reflect.Value, depth int) (_ []byte, err error) {
			buf = appendHead(buf, array, uint64(v.Len()))
			for i := 0; i < v.Len() && err == nil; i++ {
				buf, err = elem.encode(buf, v.Index(i), depth)
			}
			return buf, err
		},
		decode: func(data []byte, v reflect.Value, lim limits) (_ []byte, err error) {
			n := v.Len()
			if isArray {
				data, err = cutExactly(data, array, n)
			} else if n, data, err = cutCount(data, array, elem.minSize); err == nil {
				if err := lim.budget.Spend(n, elemSize); err != nil {
					return nil, err
				}
				v.Set(empty)
				v.Grow(n)
				v.SetLen(n)
			}
			for i := 0; i < n && err == nil; i++ {
				data, err = elem.decode(data, v.Index(i), lim)
			}
			return data, err
		},
	}
	if isArray {
		c.minSize = t.Len() * max(1, elem.minSize)
	} else {
		empty = reflect.MakeSlice(t, 0, 0)
	}
	return c
}

// bytesCoder returns the coder of a slice or an array of bytes.
func bytesCoder(t reflect.Type) coder {
	c := coder{encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
		return appendString(buf, byteString, v.Bytes()), nil
	}}
	if t.Kind() == reflect.Array {
		c.minSize = t.Len()
		c.decode = func(data []byte, v reflect.Value, _ limits) ([]byte, error) {
			rest, err := cutExactly(data, byteString, t.Len())
			return rest[copy(v.Bytes(), rest):], err
		}
		return c
	}
	c.decode = func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
		s, rest, err := cutBytes(data)
		if err != nil {
			return nil, err
		}
		if err := lim.budget.Spend(len(s), 1); err != nil {
			return nil, err
		}
		if len(s) == 0 {
			s = []byte{} // a clone of s would still point into data
		}
		v.SetBytes(slices.Clone(s))
		return rest, nil
	}
	return c
}

// mapCoder returns the coder of a map that is not nil.
func (comp compiler) mapCoder(t reflect.Type) coder {
	key, elem := comp.coder(t.Key()), comp.coder(t.Elem())
	entrySize := int(t.Key().Size() + t.Elem().Size())
	return coder{
		encode: func(buf []byte, v reflect.Value, depth int) (_ []byte, err error) {
			buf = appendHead(buf, mapItem, uint64(v.Len()))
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
		decode: func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
			n, data, err := cutCount(data, mapItem, key.minSize+elem.minSize)
			if err != nil {
				return nil, err
			}
			if err := spendOnMap(t, n, lim); err != nil {
				return nil, err
			}
			v.Set(reflect.MakeMapWithSize(t, n))
			if n == 0 {
				return data, nil
			}
			if err := lim.budget.Spend(1, entrySize); err != nil {
				return nil, err
			}
			k, e := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			for i := 0; i < n && err == nil; i++ {
				k.SetZero()
				e.SetZero()
				if data, err = key.decode(data, k, lim); err == nil {
					data, err = elem.decode(data, e, lim)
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

// spendOnMap takes from the budget what Go allocates for a map of n entries. That
// is a header and, unless the map is empty, a table of slots: a power of two, at
// least 8, and at most seven eighths full. A slot has a control byte, a key and a
// value, or a pointer in place of either if it is large.
func spendOnMap(t reflect.Type, n int, lim limits) error {
	const headerSize, wordSize, maxInline = 48, 8, 128
	if err := lim.budget.Spend(1, headerSize); err != nil || n == 0 {
		return err
	}
	inline, indirect := 0, 0
	for _, size := range [...]int{int(t.Key().Size()), int(t.Elem().Size())} {
		if size > maxInline {
			inline, indirect = inline+wordSize, indirect+size
		} else {
			inline += size
		}
	}
	slots := 8
	if n > slots {
		slots = 1 << bits.Len(uint(n+n/7))
	}
	aligned := (inline + wordSize - 1) &^ (wordSize - 1)
	if err := lim.budget.Spend(slots, 1+aligned); err != nil {
		return err
	}
	return lim.budget.Spend(n, indirect)
}
