package session

import (
	"encoding/binary"
	"fmt"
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

// A packer turns the cells of an endpoint into frames, and back. It is used
// only during a move.
type packer struct {
	endpoint *endpoint
	codec    Codec
	pointers [][]any // by message, to the fields in its cell; made on first use
	scratch  []byte
}

func (p *packer) message(message int) (*Message, []any) {
	m := &p.endpoint.session.protocol.Messages[message]
	if p.pointers[message] == nil && len(m.fields) > 0 {
		for _, v := range m.values(p.endpoint.cell(message)) {
			p.pointers[message] = append(p.pointers[message], v.Addr().Interface())
		}
	}
	return m, p.pointers[message]
}

// pack returns the frame of a message, which is valid until the next call.
func (p *packer) pack(message int) (frame, error) {
	m, pointers := p.message(message)
	buf := appendFrame(p.scratch, messageFrame, nil)
	buf = append(binary.BigEndian.AppendUint32(buf, uint32(len(m.label))), m.label...)
	for field, pointer := range pointers {
		at := len(buf)
		var err error
		if buf, err = p.codec.Append(append(buf, 0, 0, 0, 0), pointer); err != nil {
			return nil, fmt.Errorf("%s does not encode: %w", m.fieldName(field), err)
		}
		patchLength(buf[at:])
	}
	patchLength(buf[1:])
	p.scratch = emptied(buf)
	return buf, nil
}

// patchLength fills in the length with which an item starts.
func patchLength(item []byte) { binary.BigEndian.PutUint32(item, uint32(len(item)-lengthSize)) }

// unpack checks a frame against the endpoint's state, and leaves its payload
// in the cell of the message that it returns.
func (p *packer) unpack(f frame) (int, error) {
	e := p.endpoint
	label, rest, ok := cutItem(f.body())
	if !ok {
		return 0, refusef("it sent a message that is cut short")
	}
	for _, b := range e.state.Branches {
		if e.session.protocol.Messages[b.Message].label == string(label) {
			return b.Message, p.unpackFields(b.Message, rest)
		}
	}
	return 0, refusef("it sent %.80q, which is not allowed in state %s", label, e.state.Name)
}

func (p *packer) unpackFields(message int, data []byte) error {
	m, pointers := p.message(message)
	for field, pointer := range pointers {
		item, rest, ok := cutItem(data)
		if !ok {
			return refusef("it left out %s", m.fieldName(field))
		}
		if err := p.codec.Decode(item, pointer); err != nil {
			return refusef("%s does not decode: %w", m.fieldName(field), err)
		}
		data = rest
	}
	if len(data) > 0 {
		return refusef("it sent %d bytes after the payload of %q", len(data), m.label)
	}
	return nil
}
