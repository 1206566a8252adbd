package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
)

// splitFrames is the plain definition of what a Reader reads.
func splitFrames(stream []byte, maxMessage int) (frames [][]byte, end error) {
	for len(stream) >= 5 {
		size, limit := int64(binary.BigEndian.Uint32(stream[1:])), MaxControl
		if stream[0] == 'M' || stream[0] == 'm' {
			limit = maxMessage
		}
		if strings.IndexByte("HWSMmAPDNE", stream[0]) < 0 || size > int64(limit) {
			return frames, ErrRefused
		}
		if int64(len(stream)) < 5+size {
			break
		}
		frames, stream = append(frames, stream[:5+size]), stream[5+size:]
	}
	return frames, io.EOF
}

// A trickle returns at most size bytes from each read, and its last with EOF.
type trickle struct {
	data []byte
	size int
}

func (r *trickle) Read(p []byte) (int, error) {
	n := copy(p[:min(len(p), r.size)], r.data)
	if r.data = r.data[n:]; len(r.data) == 0 {
		return n, io.EOF
	}
	return n, nil
}

func checkFrameReader(t *testing.T, stream []byte, readSize, maxMessage int) *Reader {
	want, wantEnd := splitFrames(stream, maxMessage)
	r := &Reader{source: &trickle{stream, readSize}, MaxMessage: maxMessage}
	for i := 0; ; i++ {
		f, err := r.Read()
		if len(r.buf) > max(2*minRead, 8*len(stream)) {
			t.Fatalf("a stream of %d bytes got a buffer of %d", len(stream), len(r.buf))
		}
		if err != nil {
			if i != len(want) || !errors.Is(err, wantEnd) {
				t.Fatalf("got %v after %d frames, want %v after %d", err, i, wantEnd, len(want))
			}
			return r
		}
		if i%2 == 0 {
			f = r.AppendLast(nil, f)
		}
		if i == len(want) || !bytes.Equal(f, want[i]) {
			t.Fatalf("frame %d is %.40q, which the stream does not have there", i, f)
		}
	}
}

func FuzzFrameReader(f *testing.F) {
	long := AppendFrame(nil, KindPrompt, make([]byte, 3*minRead))
	f.Add(slices.Concat([]byte(Ping), long, AppendAck(nil, 2), long), uint16(700), uint32(1<<20))
	f.Add(long, uint16(0), uint32(3*minRead-1))
	f.Add([]byte(Ending{}.Frame()), uint16(2), uint32(0))
	f.Add([]byte("m\x1f\xff\xff\xffonly a header's promise"), uint16(9), uint32(MaxMessage))
	f.Add([]byte("GET / HTTP/1.1\r\n"), uint16(99), uint32(99))
	f.Fuzz(func(t *testing.T, stream []byte, readSize uint16, maxMessage uint32) {
		checkFrameReader(t, stream, int(readSize)+1, int(min(maxMessage, MaxMessage)))
	})
}

func TestFrameReaderDropsALargeBuffer(t *testing.T) {
	stream := AppendFrame(nil, KindMessage, bytes.Repeat([]byte("mpst"), 1<<20))
	r := checkFrameReader(t, append(stream, bytes.Repeat(Ping, maxRead)...), maxRead, MaxMessage)
	if len(r.buf) > maxRead {
		t.Errorf("the buffer still has %d bytes", len(r.buf))
	}
}
