package wire

import (
	"bytes"
	"slices"
	"strconv"
	"sync/atomic"
)

// A Memo writes and reads hellos and welcomes. Those of one protocol are much alike from
// one session to the next, and package json would be a fifth of the cost of a short session.
// So a Memo remembers recent frames, and needs that package only for one unlike them.
//
// It holds at most 4*memoEntries frames of maxRemembered bytes. The zero value is ready,
// and safe for concurrent use. Nothing that it is given or returns may be changed.
type Memo struct {
	hellosWritten, hellosRead     recent[helloForm]
	welcomesWritten, welcomesRead recent[welcomeForm]
}

const (
	memoEntries   = 8
	maxRemembered = 1 << 10
)

// A recent holds the items that were added last.
type recent[T any] struct {
	items [memoEntries]atomic.Pointer[T]
	added atomic.Uint32
}

// find returns an item that matches, or nil.
func (r *recent[T]) find(match func(*T) bool) *T {
	for i := range r.items {
		if item := r.items[i].Load(); item != nil && match(item) {
			return item
		}
	}
	return nil
}

func (r *recent[T]) add(item *T) { r.items[(r.added.Add(1)-1)%memoEntries].Store(item) }

// A helloForm stands for the hellos that differ only in their session and their time left.
// The body of each is head, the session, tail, any time left, and a closing brace.
type helloForm struct {
	hello      Hello
	head, tail []byte
}

const timeLeftMember = `,"timeLeft":`

// hasForm reports whether h has none of the members that are large or seldom repeat.
func (h *Hello) hasForm() bool {
	return h.Families == nil && h.Metadata == nil && h.Description == nil && isToken(h.Session)
}

// rememberForm adds the form of h, which must have one, unless that is too long.
func rememberForm(forms *recent[helloForm], h Hello) {
	h.Session, h.TimeLeftMillis = "", 0
	if body := encode(KindHello, h).Body(); len(body) <= maxRemembered {
		// No string before it can hold this text, since its quotes would be escaped there.
		const opening = `,"session":"`
		session := bytes.Index(body, []byte(opening)) + len(opening)
		forms.add(&helloForm{h, body[:session], body[session : len(body)-len("}")]})
	}
}

// fits needs h to have a form.
func (form *helloForm) fits(h *Hello) bool {
	f := &form.hello
	return f.To == h.To && f.From == h.From && f.Opener == h.Opener && f.Limits == h.Limits &&
		f.Version == h.Version && f.Protocol == h.Protocol && f.Fingerprint == h.Fingerprint &&
		f.Codec == h.Codec && f.Digest == h.Digest && slices.Equal(f.Features, h.Features)
}

// cut returns what varies in a body, and whether that has the form.
func (form *helloForm) cut(body []byte) (session []byte, timeLeft int64, ok bool) {
	body, ok = bytes.CutPrefix(body, form.head)
	end := bytes.IndexByte(body, '"')
	if !ok || end < 0 || !isToken(body[:end]) {
		return nil, 0, false
	}
	session = body[:end]
	if body, ok = bytes.CutPrefix(body[end:], form.tail); !ok || string(body) == "}" {
		return session, 0, ok
	}
	body, hasMember := bytes.CutPrefix(body, []byte(timeLeftMember))
	digits, closed := bytes.CutSuffix(body, []byte("}"))
	timeLeft, err := strconv.ParseInt(string(digits), 10, 64)
	// Unlike JSON, ParseInt allows a plus sign and leading zeros.
	return session, timeLeft, hasMember && closed && err == nil && digits[0] >= '1'
}

// AppendHello appends the frame of h to buf.
func (m *Memo) AppendHello(buf []byte, h *Hello) []byte {
	if !h.hasForm() {
		return append(buf, encode(KindHello, *h)...)
	}
	form := m.hellosWritten.find(func(form *helloForm) bool { return form.fits(h) })
	if form == nil {
		rememberForm(&m.hellosWritten, *h)
		return append(buf, encode(KindHello, *h)...)
	}
	buf, length := BeginItem(append(buf, byte(KindHello)))
	buf = append(append(append(buf, form.head...), h.Session...), form.tail...)
	if h.TimeLeftMillis != 0 {
		buf = strconv.AppendInt(append(buf, timeLeftMember...), h.TimeLeftMillis, 10)
	}
	buf = append(buf, '}')
	EndItem(buf, length)
	return buf
}

func (m *Memo) decodeHello(f Frame) (h Hello, err error) {
	found := m.hellosRead.find(func(form *helloForm) bool {
		session, timeLeft, ok := form.cut(f.Body())
		if ok {
			h = form.hello
			h.Session, h.TimeLeftMillis = string(session), timeLeft
		}
		return ok
	})
	if found != nil {
		return h, nil
	}
	// A peer that spells its hellos otherwise must not push out the forms of the others.
	if h, err = decode[Hello](f); err == nil && h.hasForm() && bytes.Equal(f, encode(KindHello, h)) {
		rememberForm(&m.hellosRead, h)
	}
	return h, err
}

// A welcomeForm is a welcome with its frame.
type welcomeForm struct {
	welcome Welcome
	frame   string
}

func rememberWelcome(forms *recent[welcomeForm], w Welcome, f Frame) {
	if w.Description == nil && len(f) <= maxRemembered {
		forms.add(&welcomeForm{w, string(f)})
	}
}

// AppendWelcome appends the frame of w to buf.
func (m *Memo) AppendWelcome(buf []byte, w *Welcome) []byte {
	form := m.welcomesWritten.find(func(form *welcomeForm) bool {
		f := &form.welcome
		return f.Replica == w.Replica && f.Limits == w.Limits && f.Build == w.Build && slices.Equal(f.Features, w.Features)
	})
	if form != nil {
		return append(buf, form.frame...)
	}
	f := encode(KindWelcome, *w)
	rememberWelcome(&m.welcomesWritten, *w, f)
	return append(buf, f...)
}

func (m *Memo) decodeWelcome(f Frame) (Welcome, error) {
	if form := m.welcomesRead.find(func(form *welcomeForm) bool { return form.frame == string(f) }); form != nil {
		return form.welcome, nil
	}
	w, err := decode[Welcome](f)
	if err == nil {
		rememberWelcome(&m.welcomesRead, w, f)
	}
	return w, err
}
