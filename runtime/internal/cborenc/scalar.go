package cborenc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"reflect"
	"unicode/utf8"

	"github.com/fxamacker/cbor/v2"
)

// scalars has the coder of each kind of type that contains no other.
var scalars = map[reflect.Kind]coder{
	reflect.Bool:       scalarCoder(appendBool, cutBool),
	reflect.Int:        intCoder,
	reflect.Int8:       intCoder,
	reflect.Int16:      intCoder,
	reflect.Int32:      intCoder,
	reflect.Int64:      intCoder,
	reflect.Uint:       uintCoder,
	reflect.Uint8:      uintCoder,
	reflect.Uint16:     uintCoder,
	reflect.Uint32:     uintCoder,
	reflect.Uint64:     uintCoder,
	reflect.Uintptr:    uintCoder,
	reflect.Float32:    scalarCoder(appendFloat32, cutFloat32),
	reflect.Float64:    scalarCoder(appendFloat64, cutFloat64),
	reflect.Complex64:  complexCoder(appendFloat32, cutFloat32),
	reflect.Complex128: complexCoder(appendFloat64, cutFloat64),
	reflect.String:     stringCoder,
}

// scalarCoder returns the coder of the types that are laid out as a T. It reads
// their memory, since reflect would convert a float32, and so change a NaN's bits.
func scalarCoder[T any](put func([]byte, T) []byte, cut func([]byte) (T, []byte, error)) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) { return put(buf, *as[T](v)), nil },
		decode: func(data []byte, v reflect.Value, _ limits) (rest []byte, err error) {
			*as[T](v), rest, err = cut(data)
			return rest, err
		},
	}
}

// as returns the address of v, whose type must be laid out as a T.
func as[T any](v reflect.Value) *T { return (*T)(v.Addr().UnsafePointer()) }

// complexCoder returns the coder of a complex number, which is laid out as two floats.
func complexCoder[T any](put func([]byte, T) []byte, cut func([]byte) (T, []byte, error)) coder {
	return scalarCoder(
		func(buf []byte, z [2]T) []byte { return put(put(appendHead(buf, array, 2), z[0]), z[1]) },
		func(data []byte) (z [2]T, rest []byte, err error) {
			rest, err = cutExactly(data, array, 2)
			for i := 0; i < 2 && err == nil; i++ {
				z[i], rest, err = cut(rest)
			}
			return z, rest, err
		})
}

var intCoder = coder{
	encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) { return appendInt(buf, v.Int()), nil },
	decode: func(data []byte, v reflect.Value, _ limits) ([]byte, error) {
		n, rest, err := cutInt(data)
		if v.OverflowInt(n) {
			return nil, fmt.Errorf("%d overflows %v", n, v.Type())
		}
		v.SetInt(n)
		return rest, err
	},
}

var uintCoder = coder{
	encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
		return appendHead(buf, unsigned, v.Uint()), nil
	},
	decode: func(data []byte, v reflect.Value, _ limits) ([]byte, error) {
		n, rest, err := cutHead(data, unsigned)
		if v.OverflowUint(n) {
			return nil, fmt.Errorf("%d overflows %v", n, v.Type())
		}
		v.SetUint(n)
		return rest, err
	},
}

var stringCoder = coder{
	encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) { return appendText(buf, v.String()), nil },
	decode: func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
		s, rest, err := cutText(data)
		if err != nil {
			return nil, err
		}
		if err := lim.budget.Spend(len(s), 1); err != nil {
			return nil, err
		}
		v.SetString(string(s))
		return rest, nil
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
	// Other encoders write a float in the shortest width that holds it.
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

// cutText reads what appendText writes, and returns it as a part of data.
func cutText(data []byte) (s, rest []byte, err error) {
	m := textString
	if startsWith(data, byteString) {
		m = byteString
	}
	return cutString(data, m)
}
