package cborenc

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

// library decodes the two things that this package does not: an item of unknown
// shape, which belongs to a type's UnmarshalCBOR, and a big integer.
var library, _ = cbor.DecOptions{
	MaxNestedLevels:  maxDepth,
	MaxArrayElements: math.MaxInt32,
	MaxMapPairs:      math.MaxInt32,
}.DecMode()

// specialCoder returns the coder of a type whose encoding does not follow from
// its structure: a foreign type, one with MarshalCBOR, a time or a big integer.
func (e *Encoding) specialCoder(t reflect.Type) (coder, bool) {
	if e.Foreign != nil {
		if format := e.Foreign(t); format != nil {
			return foreignCoder(format), true
		}
	}
	switch {
	case marshalsCBOR(t):
		return methodCoder(cbor.Marshaler.MarshalCBOR, cbor.Unmarshaler.UnmarshalCBOR, appendItem, cutItem), true
	case t.Kind() != reflect.Struct:
		return coder{}, false
	case t.ConvertibleTo(timeType):
		return timeCoder, true
	case t.ConvertibleTo(reflect.TypeFor[big.Int]()):
		return bigIntCoder, true
	}
	return coder{}, false
}

// foreignCoder returns the coder of a type that another format encodes, such as a
// protobuf message. That format's bytes travel as a CBOR byte string.
func foreignCoder(format *Format) coder {
	return coder{
		encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
			start := len(buf)
			buf, err := format.Append(buf, v)
			if err != nil {
				return nil, err
			}
			// The head of the byte string holds its length, which is known only now.
			var head [9]byte
			return slices.Insert(buf, start, appendHead(head[:0], byteString, uint64(len(buf)-start))...), nil
		},
		decode: func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
			data, rest, err := cutBytes(data)
			if err != nil {
				return nil, err
			}
			return rest, format.Decode(data, v, lim.budget)
		},
	}
}

func marshalsCBOR(t reflect.Type) bool { return hasMethods[cbor.Marshaler, cbor.Unmarshaler](t) }

// marshallerCoder returns the coder of a type with one of the standard library's
// kinds of marshaller. Text comes last, because it is meant for people and is the
// likeliest to lose data: a big.Float is rounded.
func marshallerCoder(t reflect.Type) (coder, bool) {
	switch {
	case hasMethods[encoding.BinaryMarshaler, encoding.BinaryUnmarshaler](t):
		return methodCoder(encoding.BinaryMarshaler.MarshalBinary, encoding.BinaryUnmarshaler.UnmarshalBinary, appendBytes, cutBytes), true
	case hasMethods[gob.GobEncoder, gob.GobDecoder](t):
		return methodCoder(gob.GobEncoder.GobEncode, gob.GobDecoder.GobDecode, appendBytes, cutBytes), true
	case hasMethods[encoding.TextMarshaler, encoding.TextUnmarshaler](t):
		return methodCoder(encoding.TextMarshaler.MarshalText, encoding.TextUnmarshaler.UnmarshalText, appendTextBytes, cutText), true
	}
	return coder{}, false
}

// hasMethods reports whether *t implements the marshaller M and the unmarshaller
// U. A marshaller that an embedded field may have promoted does not count, as it
// knows nothing of the other fields.
func hasMethods[M, U any](t reflect.Type) bool {
	m, u := reflect.TypeFor[M](), reflect.TypeFor[U]()
	if p := reflect.PointerTo(t); !p.Implements(m) || !p.Implements(u) {
		return false
	}
	return t.Kind() != reflect.Struct || !slices.ContainsFunc(fieldsOf(t), func(f reflect.StructField) bool {
		return f.Anonymous && (f.Type.Implements(m) || reflect.PointerTo(f.Type).Implements(m))
	})
}

// methodCoder returns a coder that calls a type's own methods. The function put
// makes a CBOR item of the marshaller's bytes, and cut gets them back.
func methodCoder[M, U any](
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
		decode: func(data []byte, v reflect.Value, lim limits) (rest []byte, err error) {
			if data, rest, err = cut(data); err != nil {
				return nil, err
			}
			// The unmarshaller gets a copy, which it may keep. What it allocates
			// cannot be known, and is taken to be as much again.
			if err := lim.budget.Spend(len(data), 2); err != nil {
				return nil, err
			}
			// Few unmarshallers were written for untrusted data.
			defer func() {
				if value := recover(); value != nil {
					err = fmt.Errorf("the unmarshaller of %v panicked: %v", v.Type(), value)
				}
			}()
			return rest, unmarshal(v.Addr().Interface().(U), append([]byte{}, data...))
		},
	}
}

// appendItem appends what a MarshalCBOR method returned, which must be one CBOR item.
func appendItem(buf, item []byte) ([]byte, error) {
	return append(buf, item...), library.Wellformed(item)
}

// cutItem splits data after its first item, whatever that is.
func cutItem(data []byte) (item, rest []byte, err error) {
	rest, err = library.UnmarshalFirst(data, new(ignoredItem))
	return data[:len(data)-len(rest)], rest, err
}

// An ignoredItem lets the library find the end of an item without copying it.
type ignoredItem struct{}

func (*ignoredItem) UnmarshalCBOR([]byte) error { return nil }

func appendBytes(buf, s []byte) ([]byte, error) { return appendString(buf, byteString, s), nil }

func appendTextBytes(buf, s []byte) ([]byte, error) { return appendText(buf, string(s)), nil }

var bigIntCoder = coder{
	encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
		item, err := cbor.Marshal(as[big.Int](v))
		return append(buf, item...), err
	},
	decode: func(data []byte, v reflect.Value, lim limits) ([]byte, error) {
		if startsWith(data, simple) { // the library would take null for 0
			return nil, fmt.Errorf("found %v, and want an integer", simple)
		}
		item, rest, err := cutItem(data)
		if err != nil {
			return nil, err
		}
		const spareCapacity = 48 // package big allocates a few words more than it needs
		if err := lim.budget.Spend(1, len(item)+spareCapacity); err != nil {
			return nil, err
		}
		return rest, library.Unmarshal(item, as[big.Int](v))
	},
}
