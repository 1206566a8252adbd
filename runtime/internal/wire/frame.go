// Package wire defines the bytes that two roles exchange over a network: frames,
// and the JSON bodies of those that control a session. docs/wire.md is the
// specification. The package keeps no state of a session or of a connection.
package wire

import "encoding/binary"

// A Kind is the first byte of a frame.
type Kind byte

// The kinds of frame.
const (
	KindHello   Kind = 'H'
	KindWelcome Kind = 'W'
	KindStart   Kind = 'S'
	KindPrompt  Kind = 'M' // a message to acknowledge as soon as it is taken
	KindMessage Kind = 'm' // a message whose acknowledgement may wait
	KindAck     Kind = 'A'
	KindPing    Kind = 'P'
	KindDone    Kind = 'D'
	KindNotice  Kind = 'N'
	KindEnding  Kind = 'E'
)

const (
	lengthSize = 4
	headerSize = 1 + lengthSize

	// MaxControl bounds the body of each frame that is no message, and so the
	// memory that a caller can claim before the handshake.
	MaxControl = 64 << 10
	// MaxMessage bounds the body of a message whatever a peer allows, so that
	// sizes fit an int on every platform.
	MaxMessage = 1 << 29
	// Credit bounds what a receiver holds, whatever the sender's window: no message
	// may be sent while this many bytes of messages are unacknowledged.
	Credit = 4 << 20
)

// A Frame is a header and a body, as on the wire.
type Frame []byte

// The frames that have no body. They must not be changed.
var (
	Ping = Frame(AppendFrame(nil, KindPing, nil))
	Done = Frame(AppendFrame(nil, KindDone, nil))
)

// Kind returns the kind of f.
func (f Frame) Kind() Kind { return Kind(f[0]) }

// SetKind changes the kind of f.
func (f Frame) SetKind(kind Kind) { f[0] = byte(kind) }

// Body returns what follows the header.
func (f Frame) Body() []byte { return f[headerSize:] }

// AppendFrame appends a frame to buf.
func AppendFrame(buf []byte, kind Kind, body []byte) []byte {
	buf = binary.BigEndian.AppendUint32(append(buf, byte(kind)), uint32(len(body)))
	return append(buf, body...)
}

// AppendAck appends the acknowledgement of so many more messages.
func AppendAck(buf []byte, count int) []byte {
	var body [4]byte
	binary.BigEndian.PutUint32(body[:], uint32(count))
	return AppendFrame(buf, KindAck, body[:])
}

// ParseAck returns the number of messages that an acknowledgement covers. It
// fails unless at least so many are outstanding.
func ParseAck(f Frame, outstanding int) (int, error) {
	body := f.Body()
	if len(body) != 4 || uint64(binary.BigEndian.Uint32(body)) > uint64(outstanding) {
		return 0, Refusef("it acknowledged a message that was not sent")
	}
	return int(binary.BigEndian.Uint32(body)), nil
}

// An item is some bytes after their length. The body of a frame is one, and so
// are the label and each field of a message.

// BeginItem appends room for the length of an item. Once the item's bytes
// follow, [EndItem] must be called with the offset that it returns.
func BeginItem(buf []byte) (_ []byte, offset int) { return append(buf, 0, 0, 0, 0), len(buf) }

// EndItem fills in the length of the item that runs from offset to the end of buf.
func EndItem(buf []byte, offset int) {
	binary.BigEndian.PutUint32(buf[offset:], uint32(len(buf)-offset-lengthSize))
}

// CutItem splits data after its first item. It reports whether that is whole.
func CutItem(data []byte) (item, rest []byte, ok bool) {
	if len(data) < lengthSize {
		return nil, nil, false
	}
	n, data := binary.BigEndian.Uint32(data), data[lengthSize:]
	if uint64(n) > uint64(len(data)) {
		return nil, nil, false
	}
	return data[:n:n], data[n:], true
}

// HasFrame reports whether data starts with a whole frame.
func HasFrame(data []byte) bool {
	f, _ := CutFrame(data)
	return f != nil
}

// CutFrame splits data after its first frame, which is nil if it is not whole.
func CutFrame(data []byte) (f Frame, rest []byte) {
	if len(data) > 0 {
		if _, rest, ok := CutItem(data[1:]); ok {
			return data[:len(data)-len(rest)], rest
		}
	}
	return nil, data
}
