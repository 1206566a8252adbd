package capability

import "reflect"

// A Codec is the part of session.Codec that encodes and decodes.
type Codec interface {
	Append(buf []byte, pointer any) ([]byte, error)
	Decode(data []byte, pointer any) error
}

// A Field encodes and decodes one variable, which holds a field of a message.
type Field interface {
	// Append appends the encoding of the variable's value.
	Append(buf []byte) ([]byte, error)
	// Decode fills the variable, which must be zero. All fields of a message share
	// the budget.
	Decode(data []byte, budget *Budget) error
}

// binders is written only while packages are initialised. It goes by exact type
// and not by a method: a user's codec that embeds one of ours would inherit the
// method, and its own Append and Decode would then be bypassed.
var binders = map[reflect.Type]func(pointer any) (Field, error){}

// RegisterBinder records how [Bind] works for codecs of type C, or pointers to them.
// It must be called from an init function.
func RegisterBinder[C Codec](bind func(pointer any) (Field, error)) {
	binders[reflect.TypeFor[C]()] = bind
	binders[reflect.TypeFor[*C]()] = bind
}

// Bind returns the Field of the variable that pointer points to. With a registered
// codec, the Field keeps to its budget, and has looked up the variable's type once
// for all messages. With any other, it just calls the codec.
func Bind(codec Codec, pointer any) Field {
	if bind := binders[reflect.TypeOf(codec)]; bind != nil {
		// If this fails, the codec's own methods report why, when they are called.
		if field, err := bind(pointer); err == nil {
			return field
		}
	}
	return plainField{codec, pointer}
}

// A plainField leaves a field to the codec's ordinary methods, which know of no
// budget.
type plainField struct {
	codec   Codec
	pointer any
}

func (f plainField) Append(buf []byte) ([]byte, error)   { return f.codec.Append(buf, f.pointer) }
func (f plainField) Decode(data []byte, _ *Budget) error { return f.codec.Decode(data, f.pointer) }
