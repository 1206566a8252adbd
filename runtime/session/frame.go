package session

import (
	"encoding/binary"
	"fmt"
	"io"
)

// A frameKind is the first byte of a frame. docs/wire.md gives the format.
type frameKind byte

const (
	helloFrame   frameKind = 'H'
	welcomeFrame frameKind = 'W'
	startFrame   frameKind = 'S'
	promptFrame  frameKind = 'M' // a message to acknowledge as soon as it is taken
	messageFrame frameKind = 'm' // a message whose acknowledgement may wait
	ackFrame     frameKind = 'A'
	pingFrame    frameKind = 'P'
	doneFrame    frameKind = 'D'
	endFrame     frameKind = 'E'
)

const (
	lengthSize = 4
	headerSize = 1 + lengthSize

	// maxControl bounds each frame that is no message, and so the memory that
	// a stranger can claim before the handshake.
	maxControl = 64 << 10

	// A read buffer starts at minRead, and grows to maxRead while reads fill it.
	minRead = 1 << 10
	maxRead = 64 << 10
	// maxKept bounds a buffer that is kept for reuse once it is empty.
	maxKept = 1 << 20
)

// A frame is a header and a body, as on the wire.
type frame []byte

func (f frame) kind() frameKind { return frameKind(f[0]) }
func (f frame) body() []byte    { return f[headerSize:] }

func appendFrame(buf []byte, kind frameKind, body []byte) []byte {
	return append(binary.BigEndian.AppendUint32(append(buf, byte(kind)), uint32(len(body))), body...)
}

func appendAck(buf []byte, count int) []byte {
	var body [4]byte
	binary.BigEndian.PutUint32(body[:], uint32(count))
	return appendFrame(buf, ackFrame, body[:])
}

// cutItem splits data after an item that is preceded by its length.
func cutItem(data []byte) (item, rest []byte, ok bool) {
	if len(data) < lengthSize {
		return nil, nil, false
	}
	n, data := binary.BigEndian.Uint32(data), data[lengthSize:]
	if uint64(n) > uint64(len(data)) {
		return nil, nil, false
	}
	return data[:n:n], data[n:], true
}

// cutFrame splits data after its first frame, which is nil if it is not whole.
func cutFrame(data []byte) (f frame, rest []byte) {
	if len(data) > 0 {
		if _, rest, ok := cutItem(data[1:]); ok {
			return data[:len(data)-len(rest)], rest
		}
	}
	return nil, data
}

// emptied returns buf with no contents, for reuse.
func emptied(buf []byte) []byte {
	if cap(buf) > maxKept {
		return nil
	}
	return buf[:0]
}

// A frameReader splits a stream into frames. Its buffer grows with the bytes
// that arrive, and never with the length that a header claims.
type frameReader struct {
	source     io.Reader
	maxMessage int

	buf    []byte
	unread []byte // a part of buf
	err    error  // from source, held until the bytes before it are used
}

// next returns a frame that is valid until fill, or nil if none is buffered.
func (r *frameReader) next() (frame, error) {
	if len(r.unread) < headerSize {
		return nil, nil
	}
	limit := maxControl
	switch frameKind(r.unread[0]) {
	case promptFrame, messageFrame:
		limit = r.maxMessage
	case helloFrame, welcomeFrame, startFrame, ackFrame, pingFrame, doneFrame, endFrame:
	default:
		return nil, refusef("it sent %q, which starts no mpstgen frame", r.unread[:headerSize])
	}
	if size := binary.BigEndian.Uint32(r.unread[1:]); uint64(size) > uint64(limit) {
		return nil, refusef("it sent a frame of %d bytes, and the limit is %d", size, limit)
	}
	var f frame
	f, r.unread = cutFrame(r.unread)
	return f, nil
}

// fill reads once. It may be called when next has returned neither a frame nor
// an error.
func (r *frameReader) fill() error {
	if r.err != nil {
		return r.err
	}
	size := len(r.buf)
	switch filled := len(r.unread) == cap(r.unread); {
	case size == 0 || size > maxKept && len(r.unread) < minRead:
		size = minRead
	case len(r.unread) == size:
		whole := headerSize + int(binary.BigEndian.Uint32(r.unread[1:]))
		size = min(2*size, whole+minRead)
	case filled && size < maxRead:
		size *= 2
	}
	if size != len(r.buf) {
		r.buf = make([]byte, size)
	}
	kept := len(r.unread)
	if kept > 0 && &r.unread[0] != &r.buf[0] {
		copy(r.buf, r.unread)
	}
	var n int
	n, r.err = r.source.Read(r.buf[kept:])
	r.unread = r.buf[:kept+n]
	if n > 0 {
		return nil
	}
	return r.err
}

// read waits for a frame.
func (r *frameReader) read() (frame, error) {
	for {
		if f, err := r.next(); f != nil || err != nil {
			return f, err
		}
		if err := r.fill(); err != nil {
			return nil, err
		}
	}
}

func refusef(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrRefused, fmt.Errorf(format, args...))
}
