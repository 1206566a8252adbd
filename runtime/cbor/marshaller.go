package cbor

import (
	"encoding"
	"encoding/gob"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"

	"github.com/fxamacker/cbor/v2"
)

// items reads what the library does best: any well-formed item, and big integers.
var items, _ = cbor.DecOptions{
	MaxNestedLevels:  maxDepth,
	MaxArrayElements: math.MaxInt32,
	MaxMapPairs:      math.MaxInt32,
}.DecMode()

// ownCoder returns the coder of a type that has an encoding of its own.
func ownCoder(t reflect.Type) (coder, bool) {
	switch {
	case marshalsCBOR(t):
		return marshalled(cbor.Marshaler.MarshalCBOR, cbor.Unmarshaler.UnmarshalCBOR, appendItem, cutItem), true
	case t.Kind() != reflect.Struct:
		return coder{}, false
	case t.ConvertibleTo(timeType):
		return leaf(appendTime, cutTime), true
	case t.ConvertibleTo(reflect.TypeFor[big.Int]()):
		return leaf(appendBigInt, cutBigInt), true
	}
	return coder{}, false
}

func marshalsCBOR(t reflect.Type) bool { return marshals[cbor.Marshaler, cbor.Unmarshaler](t) }

// marshallerCoder returns the coder of a type with a marshaller of the standard
// library. Text comes last, because it is for people: a big.Float rounds.
func marshallerCoder(t reflect.Type) (coder, bool) {
	switch {
	case marshals[encoding.BinaryMarshaler, encoding.BinaryUnmarshaler](t):
		return marshalled(encoding.BinaryMarshaler.MarshalBinary, encoding.BinaryUnmarshaler.UnmarshalBinary, appendBytes, cutBytes), true
	case marshals[gob.GobEncoder, gob.GobDecoder](t):
		return marshalled(gob.GobEncoder.GobEncode, gob.GobDecoder.GobDecode, appendBytes, cutBytes), true
	case marshals[encoding.TextMarshaler, encoding.TextUnmarshaler](t):
		return marshalled(encoding.TextMarshaler.MarshalText, encoding.TextUnmarshaler.UnmarshalText, appendWords, cutWords), true
	}
	return coder{}, false
}

// marshals reports whether t has both methods. One that an embedded field may
// have promoted does not count, as it knows nothing of the other fields.
func marshals[M, U any](t reflect.Type) bool {
	m, u := reflect.TypeFor[M](), reflect.TypeFor[U]()
	if p := reflect.PointerTo(t); !p.Implements(m) || !p.Implements(u) {
		return false
	}
	return t.Kind() != reflect.Struct || !slices.ContainsFunc(fieldsOf(t), func(f reflect.StructField) bool {
		return f.Anonymous && (f.Type.Implements(m) || reflect.PointerTo(f.Type).Implements(m))
	})
}

func marshalled[M, U any](
	marshal func(M) ([]byte, error), unmarshal func(U, []byte) error,
	put func(buf, data []byte) ([]byte, error), cut func([]byte) (data, rest []byte, err error),
) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
			data, err := marshal(v.Addr().Interface().(M))
			if err != nil {
				return nil, err
			}
			return put(buf, data)
		},
		decode: func(data []byte, v reflect.Value, _ int) (rest []byte, err error) {
			if data, rest, err = cut(data); err != nil {
				return nil, err
			}
			// Few unmarshallers were written for a stranger's data.
			defer func() {
				if value := recover(); value != nil {
					err = fmt.Errorf("the unmarshaller of %v panicked: %v", v.Type(), value)
				}
			}()
			return rest, unmarshal(v.Addr().Interface().(U), data)
		},
	}
}

// Each cut function below returns a copy, which an unmarshaller may keep.

func appendItem(buf, item []byte) ([]byte, error) {
	return append(buf, item...), items.Wellformed(item)
}

func cutItem(data []byte) (item, rest []byte, err error) {
	rest, err = items.UnmarshalFirst(data, (*cbor.RawMessage)(&item))
	return item, rest, err
}

func appendBytes(buf, s []byte) ([]byte, error) { return appendString(buf, byteString, s), nil }

func cutBytes(data []byte) (s, rest []byte, err error) {
	s, rest, err = cutString(data, byteString)
	return slices.Clone(s), rest, err
}

func appendWords(buf, s []byte) ([]byte, error) { return appendText(buf, string(s)), nil }

func cutWords(data []byte) ([]byte, []byte, error) {
	s, rest, err := cutText(data)
	return []byte(s), rest, err
}

func appendBigInt(buf []byte, n big.Int) []byte {
	item, _ := cbor.Marshal(&n) // every integer encodes
	return append(buf, item...)
}

func cutBigInt(data []byte) (n big.Int, rest []byte, err error) {
	if startsWith(data, simple) {
		return n, nil, fmt.Errorf("found %v, and want an integer", simple)
	}
	rest, err = items.UnmarshalFirst(data, &n)
	return n, rest, err
}
