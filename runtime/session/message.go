package session

import (
	"iter"
	"reflect"
)

// A Message is a label with the type of its payload. It is for generated code.
type Message struct {
	label   string
	fields  []Field
	newCell func() cell
}

// A Field is one value of a payload, with its type as the protocol spells it.
// It is for generated code.
type Field struct {
	Name, Type string
}

// NewMessage describes a message whose payload is a P: the value itself if
// there is one field, and otherwise a struct with an exported member for each.
// It is for generated code.
func NewMessage[P any](label string, fields ...Field) Message {
	return Message{label, fields, func() cell { return new(box[P]) }}
}

// values yields the fields of the payload in c, which are addressable.
func (m *Message) values(c cell) iter.Seq2[int, reflect.Value] {
	return func(yield func(int, reflect.Value) bool) {
		payload := c.reflect()
		for i := range m.fields {
			field := payload
			if len(m.fields) > 1 {
				field = payload.Field(i)
			}
			if !yield(i, field) {
				return
			}
		}
	}
}

// A cell holds one payload. Cells are reused, so a message allocates nothing.
type cell interface {
	// moveTo empties the cell into another one of the same message.
	moveTo(cell)
	clear()
	reflect() reflect.Value
}

type box[P any] struct{ value P }

func (b *box[P]) moveTo(c cell) { c.(*box[P]).value = b.take() }

func (b *box[P]) clear() { b.take() }

func (b *box[P]) reflect() reflect.Value { return reflect.ValueOf(&b.value).Elem() }

// take empties the box, so that it keeps no garbage alive.
func (b *box[P]) take() (value P) {
	value, b.value = b.value, value
	return value
}
