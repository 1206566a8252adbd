package cbor

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"reflect"
	"unicode/utf8"

	"github.com/fxamacker/cbor/v2"
)

var scalars = map[reflect.Kind]coder{
	reflect.Bool:       leaf(appendBool, cutBool),
	reflect.Int:        signed,
	reflect.Int8:       signed,
	reflect.Int16:      signed,
	reflect.Int32:      signed,
	reflect.Int64:      signed,
	reflect.Uint:       natural,
	reflect.Uint8:      natural,
	reflect.Uint16:     natural,
	reflect.Uint32:     natural,
	reflect.Uint64:     natural,
	reflect.Uintptr:    natural,
	reflect.Float32:    leaf(appendFloat32, cutFloat32),
	reflect.Float64:    leaf(appendFloat64, cutFloat64),
	reflect.Complex64:  pair(appendFloat32, cutFloat32),
	reflect.Complex128: pair(appendFloat64, cutFloat64),
	reflect.String:     leaf(appendText, cutText),
}

// leaf returns the coder of the types that are laid out as a T. It reads their
// memory, since reflect would convert a float32, and so change a NaN.
func leaf[T any](put func([]byte, T) []byte, cut func([]byte) (T, []byte, error)) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) { return put(buf, *as[T](v)), nil },
		decode: func(data []byte, v reflect.Value, _ int) (rest []byte, err error) {
			*as[T](v), rest, err = cut(data)
			return rest, err
		},
	}
}

func as[T any](v reflect.Value) *T { return (*T)(v.Addr().UnsafePointer()) }

// pair returns the coder of a complex number, which is laid out as two floats.
func pair[T any](put func([]byte, T) []byte, cut func([]byte) (T, []byte, error)) coder {
	return leaf(
		func(buf []byte, z [2]T) []byte { return put(put(appendHead(buf, array, 2), z[0]), z[1]) },
		func(data []byte) (z [2]T, rest []byte, err error) {
			rest, err = cutExactly(data, array, 2)
			for i := 0; i < 2 && err == nil; i++ {
				z[i], rest, err = cut(rest)
			}
			return z, rest, err
		})
}

var signed = coder{
	encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) { return appendInt(buf, v.Int()), nil },
	decode: func(data []byte, v reflect.Value, _ int) ([]byte, error) {
		n, rest, err := cutInt(data)
		if v.OverflowInt(n) {
			return nil, fmt.Errorf("%d overflows %v", n, v.Type())
		}
		v.SetInt(n)
		return rest, err
	},
}

var natural = coder{
	encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
		return appendHead(buf, unsigned, v.Uint()), nil
	},
	decode: func(data []byte, v reflect.Value, _ int) ([]byte, error) {
		n, rest, err := cutHead(data, unsigned)
		if v.OverflowUint(n) {
			return nil, fmt.Errorf("%d overflows %v", n, v.Type())
		}
		v.SetUint(n)
		return rest, err
	},
}

func appendBool(buf []byte, b bool) []byte {
	if b {
		return append(buf, trueItem)
	}
	return append(buf, falseItem)
}

func cutBool(data []byte) (bool, []byte, error) {
	if len(data) == 0 || data[0] != trueItem && data[0] != falseItem {
		return false, nil, errors.New("found no boolean")
	}
	return data[0] == trueItem, data[1:], nil
}

func appendFloat32(buf []byte, x float32) []byte {
	return binary.BigEndian.AppendUint32(append(buf, float32Head), math.Float32bits(x))
}

func appendFloat64(buf []byte, x float64) []byte {
	return binary.BigEndian.AppendUint64(append(buf, float64Head), math.Float64bits(x))
}

func cutFloat32(data []byte) (float32, []byte, error) {
	if len(data) >= 5 && data[0] == float32Head {
		return math.Float32frombits(binary.BigEndian.Uint32(data[1:])), data[5:], nil
	}
	x, rest, err := cutFloat64(data)
	if float64(float32(x)) != x && !math.IsNaN(x) {
		return 0, nil, fmt.Errorf("%v is no float32", x)
	}
	return float32(x), rest, err
}

func cutFloat64(data []byte) (float64, []byte, error) {
	if len(data) >= 9 && data[0] == float64Head {
		return math.Float64frombits(binary.BigEndian.Uint64(data[1:])), data[9:], nil
	}
	if len(data) == 0 || data[0] != float16Head && data[0] != float32Head {
		return 0, nil, errors.New("found no float")
	}
	// Other encoders pick the shortest form.
	var x float64
	rest, err := cbor.UnmarshalFirst(data, &x)
	return x, rest, err
}

// appendText writes a string that is not UTF-8 as bytes, as CBOR requires.
func appendText(buf []byte, s string) []byte {
	if utf8.ValidString(s) {
		return appendString(buf, textString, s)
	}
	return appendString(buf, byteString, s)
}

func cutText(data []byte) (string, []byte, error) {
	m := textString
	if startsWith(data, byteString) {
		m = byteString
	}
	s, rest, err := cutString(data, m)
	return string(s), rest, err
}
