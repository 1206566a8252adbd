package session

import (
	"fmt"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// checkPayloads returns an error if the codec would lose a part of any message.
func (p *Protocol) checkPayloads(codec Codec) error {
	for i := range p.Messages {
		m := &p.Messages[i]
		for field, v := range m.values(m.newCell()) {
			if err := codec.Check(v.Type()); err != nil {
				return fmt.Errorf("session %s: %s cannot cross the network: %w", p.Name, m.fieldName(field), err)
			}
		}
	}
	return nil
}

func (m *Message) fieldName(field int) string {
	f := m.fields[field]
	switch {
	case m.label == "":
		return fmt.Sprintf("the value [%s]", f.Type)
	case f.Name == "":
		return fmt.Sprintf("field %d (%s) of %s", field+1, f.Type, m.label)
	}
	return fmt.Sprintf("field %s (%s) of %s", f.Name, f.Type, m.label)
}

// A packer turns the cells of an endpoint into frames, and back. It is used only
// during a move of that endpoint.
type packer struct {
	endpoint *endpoint
	codec    Codec
	messages []packedMessage // by message
	scratch  []byte
	budget   capability.Budget
}

// A packedMessage is what a packer remembers of one message of the protocol.
type packedMessage struct {
	message  *Message            // nil until its first use
	fields   []capability.Field  // in the message's cell
	room     [1]capability.Field // for fields
	lastSize int                 // of its last frame, as a guess at the next
}

func newPacker(e *endpoint, p *Protocol, codec Codec) packer {
	return packer{endpoint: e, codec: codec, messages: make([]packedMessage, len(p.Messages))}
}

// wireFields returns a message, and its fields as they travel. The layout may be nil.
func (p *packer) wireFields(message int, layout *Layout) (*Message, []capability.Field) {
	if packed := &p.messages[message]; layout == nil && packed.message != nil {
		return packed.message, packed.fields
	}
	return p.bindFields(message, layout)
}

// bindFields is wireFields for the first use of a message, and for another version's layout.
func (p *packer) bindFields(message int, layout *Layout) (*Message, []capability.Field) {
	packed := &p.messages[message]
	if packed.message == nil {
		packed.message = &p.endpoint.session.protocol.Messages[message]
		packed.fields = packed.room[:0]
		for _, v := range packed.message.values(p.endpoint.cell(message)) {
			packed.fields = append(packed.fields, capability.Bind(p.codec, v.Addr().Interface()))
		}
	}
	m, own := packed.message, packed.fields
	if layout == nil {
		return m, own
	}
	adapted := &Message{label: m.label}
	var fields []capability.Field
	for _, f := range layout.Fields {
		if f.Index >= 0 {
			adapted.fields, fields = append(adapted.fields, m.fields[f.Index]), append(fields, own[f.Index])
		} else {
			adapted.fields = append(adapted.fields, Field{Type: "only in the peer's version"})
			fields = append(fields, missingField{capability.Bind(p.codec, f.Zero)})
		}
	}
	return adapted, fields
}

// A missingField is one that only the peer's version of a message has. It is sent as
// zero, and skipped when received.
type missingField struct{ capability.Field }

func (missingField) Decode([]byte, *capability.Budget) error { return nil }

// recoverCodec turns a panic of the codec into an error, since a role may make its
// moves on a goroutine of its own. It must be deferred.
func recoverCodec(err *error) {
	if value := recover(); value != nil {
		*err = fmt.Errorf("the codec: %w", panicError(value))
	}
}

// pack returns the frame of the message in its cell. Pass it to recycle after use.
func (p *packer) pack(message int, layout *Layout) (_ wire.Frame, err error) {
	defer recoverCodec(&err)
	m, fields := p.wireFields(message, layout)
	buf := wire.Grow(p.scratch, max(p.messages[message].lastSize, 64))
	p.scratch = nil
	buf, body := wire.BeginItem(append(buf, byte(wire.KindMessage)))
	buf, item := wire.BeginItem(buf)
	buf = append(buf, m.label...)
	wire.EndItem(buf, item)
	for field, bound := range fields {
		buf, item = wire.BeginItem(buf)
		if buf, err = bound.Append(buf); err != nil {
			return nil, fmt.Errorf("%s does not encode: %w", m.fieldName(field), err)
		}
		wire.EndItem(buf, item)
	}
	wire.EndItem(buf, body)
	p.messages[message].lastSize = len(buf)
	return buf, nil
}

// recycle takes back the buffer of a frame that pack has returned.
func (p *packer) recycle(f wire.Frame) { p.scratch = wire.Recycle(f) }

// unpack checks a frame from a member of the role against the endpoint's state, and
// leaves its payload in the cell of the message that it returns.
func (p *packer) unpack(f wire.Frame, from int, layouts []Layout) (int, error) {
	e := p.endpoint
	label, rest, ok := wire.CutItem(f.Body())
	if !ok {
		return 0, wire.Refusef("it sent a message that is cut short")
	}
	branches := e.state.messages()
	for i := range branches {
		if b := &branches[i]; e.state.peerOf(b) == from && e.session.protocol.Messages[b.Message].label == string(label) {
			err := p.unpackFields(b.Message, findLayout(layouts, route{from, e.id.role, b.Message}), rest)
			if err != nil {
				e.cell(b.Message).clear() // the session may go on, and a codec needs a zero value
			}
			return b.Message, err
		}
	}
	return 0, wire.Refusef("it sent %.80q, which is not allowed in state %s", label, e.state.Name)
}

func (p *packer) unpackFields(message int, layout *Layout, data []byte) (err error) {
	defer recoverCodec(&err)
	m, fields := p.wireFields(message, layout)
	p.budget = capability.NewBudget(p.endpoint.session.maxMessage)
	for field, bound := range fields {
		item, rest, ok := wire.CutItem(data)
		if !ok {
			return wire.Refusef("it left out %s", m.fieldName(field))
		}
		if err := bound.Decode(item, &p.budget); err != nil {
			return wire.Refusef("%s does not decode: %w", m.fieldName(field), wire.Shorten(err))
		}
		data = rest
	}
	if len(data) > 0 {
		return wire.Refusef("it sent %d bytes after the payload of %q", len(data), m.label)
	}
	return nil
}
