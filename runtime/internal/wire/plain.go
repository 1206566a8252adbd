package wire

// Most hellos and welcomes are plain: their members come in the usual order, with no
// spaces, escapes or nested objects. This file reads and writes those without package
// json, which would be a fifth of the cost of a short session. It gives up on anything
// else, and the caller then uses package json, which gives the same results.

import (
	"slices"
	"strconv"
	"strings"
)

// A plainCodec either writes members to out, or reads them from in. So one list of a
// frame's members serves both directions.
type plainCodec struct {
	writing bool
	out     []byte
	length  int // where in out the frame's length goes
	in      string
	failed  bool
}

func (h *Hello) plain(c *plainCodec) {
	c.failed = c.writing && (h.Version != Version || len(h.Families) > 0 || len(h.Metadata) > 0)
	h.Version = Version
	c.text(`{"version":1,"protocol":`, &h.Protocol)
	c.text(`,"fingerprint":`, &h.Fingerprint)
	c.text(`,"codec":`, &h.Codec)
	c.text(`,"session":`, &h.Session)
	c.text(`,"opener":`, &h.Opener)
	c.text(`,"from":`, &h.From)
	c.text(`,"to":`, &h.To)
	c.shared(`,"timeout":`, &h.Limits, &h.Features, &h.Build)
	if c.optional(`,"timeLeft":`, h.TimeLeftMillis != 0) {
		h.TimeLeftMillis = c.number("", h.TimeLeftMillis, 64)
	}
	c.literal("}")
}

func (w *Welcome) plain(c *plainCodec) {
	c.failed = w.Replica != ""
	c.shared(`{"timeout":`, &w.Limits, &w.Features, &w.Build)
	c.literal("}")
}

// shared handles the members that a hello and a welcome have in common.
func (c *plainCodec) shared(prefix string, limits *Limits, features *Features, build *Build) {
	limits.TimeoutMillis = uint32(c.number(prefix, int64(limits.TimeoutMillis), 33))
	limits.MaxMessage = uint32(c.number(`,"maxMessage":`, int64(limits.MaxMessage), 33))
	if c.optional(`,"features":["reuse"]`, len(*features) > 0) {
		c.failed = c.failed || c.writing && !slices.Equal(*features, OnlyReuse)
		*features = OnlyReuse
	}
	if c.optional(`,"build":`, build.Digest != "") {
		c.text("", &build.Digest)
	}
	c.failed = c.failed || build.Description != nil
}

// optional handles text that may be absent, and reports whether it is there. When
// writing, present says so.
func (c *plainCodec) optional(text string, present bool) bool {
	if !c.writing {
		c.in, present = strings.CutPrefix(c.in, text)
	} else if present {
		c.out = append(c.out, text...)
	}
	return present
}

func (c *plainCodec) literal(text string) {
	if !c.optional(text, true) {
		c.failed = true
	}
}

func (c *plainCodec) text(prefix string, value *string) {
	c.literal(prefix)
	c.literal(`"`)
	if c.writing {
		c.failed = c.failed || plainPrefix(*value) < len(*value)
		c.out = append(c.out, *value...)
	} else {
		end := plainPrefix(c.in)
		*value, c.in = c.in[:end], c.in[end:]
	}
	c.literal(`"`)
}

// unescaped is true of the bytes that package json leaves as they are in a string.
var unescaped = func() (table [256]bool) {
	for b := ' '; b <= '~'; b++ {
		table[b] = !strings.ContainsRune(`"\<>&`, b)
	}
	return table
}()

// plainPrefix returns how many bytes at the start of s are unescaped.
func plainPrefix(s string) int {
	for i := range len(s) {
		if !unescaped[s[i]] {
			return i
		}
	}
	return len(s)
}

// number handles a positive integer that fits a signed one of so many bits. It returns
// the value, which it is given when writing.
func (c *plainCodec) number(prefix string, value int64, bits int) int64 {
	c.literal(prefix)
	if c.writing {
		c.out = strconv.AppendInt(c.out, value, 10)
		return value
	}
	end := max(0, strings.IndexAny(c.in, ",}"))
	value, err := strconv.ParseInt(c.in[:end], 10, bits)
	c.failed = c.failed || err != nil || c.in[0] < '1' || c.in[0] > '9'
	c.in = c.in[end:]
	return value
}

// plainWriter returns a codec that appends a frame to buf, with room for a body of that size.
func plainWriter(buf []byte, kind Kind, size int) plainCodec {
	out, length := BeginItem(append(Grow(buf, headerSize+size), byte(kind)))
	return plainCodec{writing: true, out: out, length: length}
}

// finish completes the frame, and returns the buffer.
func (c *plainCodec) finish() []byte {
	EndItem(c.out, c.length)
	return c.out
}

// readAll reports whether c has read a whole plain body.
func (c *plainCodec) readAll() bool { return !c.failed && c.in == "" }

// Append appends the frame of h to buf.
func (h Hello) Append(buf []byte) []byte {
	c, plain := plainWriter(buf, KindHello, 379), h
	if plain.plain(&c); c.failed {
		return append(c.out[:len(buf)], encode(KindHello, h)...)
	}
	return c.finish()
}

// Append appends the frame of w to buf.
func (w Welcome) Append(buf []byte) []byte {
	c, plain := plainWriter(buf, KindWelcome, 107), w
	if plain.plain(&c); c.failed {
		return append(c.out[:len(buf)], encode(KindWelcome, w)...)
	}
	return c.finish()
}

func decodeHello(f Frame) (h Hello, _ error) {
	c := plainCodec{in: string(f.Body())}
	if h.plain(&c); !c.readAll() {
		return decode[Hello](f)
	}
	return h, nil
}

func decodeWelcome(f Frame) (w Welcome, _ error) {
	c := plainCodec{in: string(f.Body())}
	if w.plain(&c); !c.readAll() {
		return decode[Welcome](f)
	}
	return w, nil
}
