// Package protobuf is a codec for payloads that contain Protocol Buffers messages.
// Give it to the transport of every process:
//
//	tcp.Config{Codec: protobuf.Codec{}}
//
// A value of a generated message type is encoded by google.golang.org/protobuf,
// and keeps its unknown fields. All else is encoded as by package cbor. The two
// mix freely: a message may be a field of a payload, or sit in a slice, a map or a
// plain struct.
package protobuf

import (
	"reflect"

	"google.golang.org/protobuf/proto"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/cborenc"
)

// Codec implements the Codec interface of package session.
type Codec struct{}

var encoding = cborenc.Encoding{Foreign: formatOf}

func init() {
	capability.RegisterBinder[Codec](encoding.Bind)
	capability.RegisterShapes[Codec](encoding.Shapes)
}

// Name returns "protobuf".
func (Codec) Name() string { return "protobuf" }

// Check returns an error that names the part of t that would be lost. It accepts
// generated message types, and whatever package cbor accepts. It refuses the
// interface [proto.Message], since a receiver could not know what type to make.
func (Codec) Check(t reflect.Type) error { return encoding.Check(t) }

// Append appends the encoding of the value that pointer points to.
func (Codec) Append(buf []byte, pointer any) ([]byte, error) { return encoding.Append(buf, pointer) }

// Decode fills the zero value that pointer points to. It limits the memory of that
// value as the Decode of package cbor does.
func (Codec) Decode(data []byte, pointer any) error { return encoding.Decode(data, pointer) }

// formatOf returns the format of t if it is the struct of a generated message.
func formatOf(t reflect.Type) *cborenc.Format {
	if t.Kind() != reflect.Struct {
		return nil
	}
	// A struct that embeds a message has its methods, but has other fields too.
	for f := range t.Fields() {
		if f.Anonymous {
			return nil
		}
	}
	// A zero dynamicpb.Message has no descriptor, and so cannot be decoded into.
	zero, ok := reflect.New(t).Interface().(proto.Message)
	if !ok || zero.ProtoReflect().Descriptor() == nil {
		return nil
	}
	layout := layoutOf(zero.ProtoReflect())
	return &cborenc.Format{
		Append: func(buf []byte, v reflect.Value) ([]byte, error) {
			return proto.MarshalOptions{}.MarshalAppend(buf, v.Addr().Interface().(proto.Message))
		},
		Decode: func(data []byte, v reflect.Value, budget *capability.Budget) error {
			if _, err := layout.spend(data, budget, 0); err != nil {
				return err
			}
			// Lazy decoding would keep a copy of the data, and put off its errors.
			return proto.UnmarshalOptions{NoLazyDecoding: true}.Unmarshal(data, v.Addr().Interface().(proto.Message))
		},
	}
}
