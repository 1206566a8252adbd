package protobuf

import (
	"reflect"
	"sync"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
)

// The sizes, in bytes, from which the memory of a decoded message is estimated.
const (
	pointerSize = 8
	headerSize  = 24 // of a []byte; that of a string is smaller

	// appendFactor allows for the spare capacity of a slice that grows by append.
	appendFactor = 2

	// A Go map starts with room for eight entries, and a large one may be under half full.
	newMapSize   = 400
	mapEntrySize = 96
)

// A layout says how much memory the fields of one message type take.
type layout struct {
	zero   protoreflect.Message // of that type
	fields sync.Map             // from protowire.Number to *field, filled in as they are met
}

// A field is a field or an extension of a message type.
type field struct {
	protoreflect.FieldDescriptor
	valueSize int     // of each value, apart from the contents of a string or a message
	firstSize int     // of the map that holds the values, if there is one
	message   *layout // of a value that is a message, or of a map's value that is
}

var layouts sync.Map // from reflect.Type to *layout

func layoutOf(zero protoreflect.Message) *layout {
	l, _ := layouts.LoadOrStore(reflect.TypeOf(zero.Interface()), &layout{zero: zero})
	return l.(*layout)
}

// structSize returns the size of the message's Go struct.
func (l *layout) structSize() int {
	return int(reflect.Indirect(reflect.ValueOf(l.zero.Interface())).Type().Size())
}

// field returns the field with a number, or nil if it is unknown.
func (l *layout) field(number protowire.Number) *field {
	if f, ok := l.fields.Load(number); ok {
		return f.(*field)
	}
	message := l.zero.Descriptor()
	descriptor := message.Fields().ByNumber(number)
	if descriptor == nil {
		extension, err := protoregistry.GlobalTypes.FindExtensionByNumber(message.FullName(), number)
		if err != nil || !message.ExtensionRanges().Has(number) {
			return nil
		}
		descriptor = extension.TypeDescriptor()
	}
	f := l.newField(descriptor)
	l.fields.Store(number, f)
	return f
}

func (l *layout) newField(d protoreflect.FieldDescriptor) *field {
	f := &field{FieldDescriptor: d}
	switch {
	case d.IsMap():
		f.valueSize = mapEntrySize
		if d.MapValue().Message() != nil {
			f.message = layoutOf(l.zero.NewField(d).Map().NewValue().Message())
		}
	case d.IsList():
		f.valueSize = appendFactor * inlineSize(d.Kind())
		if d.Message() != nil {
			f.message = layoutOf(l.zero.NewField(d).List().NewElement().Message())
		}
	default:
		if d.HasPresence() { // it may be behind a pointer, or in the wrapper of a oneof
			f.valueSize = inlineSize(d.Kind())
		}
		if d.Message() != nil {
			f.message = layoutOf(l.zero.NewField(d).Message())
		}
	}
	if f.message != nil {
		f.valueSize += f.message.structSize()
	}
	if d.IsMap() || d.IsExtension() {
		f.firstSize = newMapSize
	}
	return f
}

// inlineSize returns what a value of some kind takes in a slice.
func inlineSize(kind protoreflect.Kind) int {
	switch kind {
	case protoreflect.BoolKind:
		return 1
	case protoreflect.EnumKind, protoreflect.Int32Kind, protoreflect.Sint32Kind, protoreflect.Uint32Kind,
		protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind, protoreflect.FloatKind:
		return 4
	case protoreflect.StringKind, protoreflect.BytesKind:
		return headerSize
	}
	return pointerSize
}

// wireType returns how one value of the field is encoded.
func (f *field) wireType() protowire.Type {
	switch f.Kind() {
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	case protoreflect.MessageKind, protoreflect.StringKind, protoreflect.BytesKind:
		return protowire.BytesType
	case protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind, protoreflect.FloatKind:
		return protowire.Fixed32Type
	case protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind, protoreflect.DoubleKind:
		return protowire.Fixed64Type
	}
	return protowire.VarintType
}

// accepts reports whether data of a wire type is a value of the field, or a packed
// list of its values. If not, the field counts as unknown.
func (f *field) accepts(t protowire.Type) bool {
	return t == f.wireType() || t == protowire.BytesType && f.IsList() && f.message == nil
}
