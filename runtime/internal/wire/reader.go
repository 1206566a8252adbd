package wire

import (
	"encoding/binary"
	"io"
	"slices"
)

// A read buffer starts at minRead, and doubles up to maxRead while reads fill
// it. It is larger only while it collects a larger frame.
const (
	minRead = 1 << 10
	maxRead = 64 << 10
)

// A Reader splits a stream into frames. Its buffer grows with the bytes that
// have arrived, and never with the length that a header claims.
type Reader struct {
	// MaxMessage is the longest body of a message that is accepted.
	MaxMessage int

	source  io.Reader
	buf     []byte // its length is its capacity
	unread  []byte // the part of buf that Next has not returned
	largest int    // the size of the largest frame so far
	idle    bool   // the last frame was a ping
	err     error  // from source, held until the bytes before it are used
}

// NewReader returns a reader that accepts no message until MaxMessage is set.
func NewReader(source io.Reader) *Reader { return &Reader{source: source} }

// Buffered returns the number of bytes that were read, and are in no frame yet.
func (r *Reader) Buffered() int { return len(r.unread) }

// Finish ends the use of r. It returns a copy of those bytes, and r's buffer if that
// is worth passing to [Reader.Reuse].
func (r *Reader) Finish() (unread, buffer []byte) {
	unread = slices.Clone(r.unread)
	return unread, Recycle(r.buf)
}

// Reuse gives a new reader the buffer of an earlier one.
func (r *Reader) Reuse(buffer []byte) { r.buf = buffer[:cap(buffer)] }

// HasFrame reports whether the next frame is whole, and of that kind.
func (r *Reader) HasFrame(kind Kind) bool {
	f, _ := CutFrame(r.unread)
	return f != nil && f.Kind() == kind
}

// Next returns a frame that is valid until Fill, or nil if no whole one is
// buffered. It refuses a header of an unknown kind, or beyond its kind's limit.
func (r *Reader) Next() (Frame, error) {
	if len(r.unread) < headerSize {
		return nil, nil
	}
	limit := MaxControl
	switch Kind(r.unread[0]) {
	case KindPrompt, KindMessage:
		limit = r.MaxMessage
	case KindHello, KindWelcome, KindStart, KindAck, KindPing, KindDone, KindNotice, KindEnding:
	default:
		return nil, Refusef("it sent %q, which starts no mpstgen frame", r.unread[:headerSize])
	}
	if size := binary.BigEndian.Uint32(r.unread[1:]); uint64(size) > uint64(limit) {
		return nil, Refusef("it sent a frame of %d bytes, and the limit is %d", size, limit)
	}
	var f Frame
	if f, r.unread = CutFrame(r.unread); f != nil {
		r.largest, r.idle = max(r.largest, len(f)), f.Kind() == KindPing
	}
	return f, nil
}

// AppendLast appends f, which Next has just returned, to queue. If f is large
// and queue is empty, it gives its own buffer away instead of copying.
func (r *Reader) AppendLast(queue []byte, f Frame) []byte {
	if len(queue) > 0 || len(f) <= maxRead {
		// What is unread is likely to be more messages, so make room for all.
		return append(Grow(queue, len(f)+len(r.unread)), f...)
	}
	r.buf = nil
	r.resize(len(r.unread) + minRead)
	return f
}

// Fill reads once. It may be called when Next has returned neither a frame nor
// an error.
func (r *Reader) Fill() error {
	if r.err != nil {
		return r.err
	}
	size, kept := len(r.buf), len(r.unread)
	switch {
	case size == 0 || size > 2*minRead && kept < minRead && (r.idle || size > maxRead):
		r.resize(minRead)
	case kept == size:
		// The frame does not fit. A peer that has sent a large frame before gets
		// that much room at once.
		whole := headerSize + int(binary.BigEndian.Uint32(r.unread[1:]))
		r.resize(min(max(2*size, r.largest), whole))
	case kept == cap(r.unread) && r.unread != nil && size < maxRead:
		r.resize(2 * size) // the last read filled the buffer
	case kept > 0 && &r.unread[0] != &r.buf[0]:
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

// resize moves the unread bytes to the start of a buffer of at least that size.
func (r *Reader) resize(size int) {
	r.unread = append(Grow(nil, size), r.unread...)
	Recycle(r.buf)
	r.buf = r.unread[:cap(r.unread)]
}

// Read waits for a frame, which is valid until the next Read or Fill.
func (r *Reader) Read() (Frame, error) {
	for {
		if f, err := r.Next(); f != nil || err != nil {
			return f, err
		}
		if err := r.Fill(); err != nil {
			return nil, err
		}
	}
}
