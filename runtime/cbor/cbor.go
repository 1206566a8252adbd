// Package cbor is the default encoding of payloads: CBOR (RFC 8949) in which a
// value either arrives as it was sent or is refused. The transports use it by
// default, so only the author of a transport needs to import it.
//
// It departs from the usual mapping of Go to CBOR wherever that loses data. It
// ignores the struct tags of other encodings, keeps an embedded struct as a field
// of its own, tells nil from empty, and carries strings that are not UTF-8 and the
// zone of a time. docs/payloads.md gives the encoding of each type.
package cbor

import (
	"reflect"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/cborenc"
)

// Codec implements the Codec interface of package session.
type Codec struct{}

var encoding cborenc.Encoding

func init() {
	capability.RegisterBinder[Codec](encoding.Bind)
	capability.RegisterShapes[Codec](encoding.Shapes)
}

// Name returns "cbor".
func (Codec) Name() string { return "cbor" }

// Check returns an error that names the part of t that would be lost: a channel,
// a function, an interface, or an unexported field of a type with no marshaller.
func (Codec) Check(t reflect.Type) error { return encoding.Check(t) }

// Append appends the encoding of the value that pointer points to.
func (Codec) Append(buf []byte, pointer any) ([]byte, error) { return encoding.Append(buf, pointer) }

// Decode fills the zero value that pointer points to. It refuses data whose value
// needs more memory than a session with the default limit on messages allows, or
// one whose limit is the length of the data, if that is more.
func (Codec) Decode(data []byte, pointer any) error { return encoding.Decode(data, pointer) }
