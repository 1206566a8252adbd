package session

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"unicode"
)

// wireVersion rises when an older peer could misread a frame.
const wireVersion = 1

// A hello is the first frame on a connection. From the opener it is an
// invitation, and from another role it joins two roles that were invited.
type hello struct {
	Version     int            `json:"version"`
	Protocol    string         `json:"protocol"`
	Fingerprint string         `json:"fingerprint"`
	Codec       string         `json:"codec"`
	Session     string         `json:"session"`
	Opener      string         `json:"opener"`
	From        string         `json:"from"`
	To          string         `json:"to"`
	Families    map[string]int `json:"families,omitempty"`
	terms
}

// A welcome accepts a hello.
type welcome struct {
	Replica string `json:"replica,omitempty"`
	terms
}

// The terms of one end of a connection bind the other.
type terms struct {
	TimeoutMillis uint32 `json:"timeout"`
	MaxMessage    uint32 `json:"maxMessage"`
}

func (t terms) check() error {
	if t.TimeoutMillis == 0 || t.MaxMessage == 0 {
		return refusef("its handshake lacks a timeout or a limit on messages")
	}
	return nil
}

// A start tells an invited role that all have accepted.
type start struct {
	Replicas map[string]string `json:"replicas,omitempty"` // by role
}

// An ending is the last frame on a connection. It is empty if the session has
// succeeded. Before a welcome, it is a refusal.
type ending struct {
	Role   string `json:"role,omitempty"`
	Code   string `json:"code,omitempty"`
	Reason string `json:"reason,omitempty"`
}

type control interface {
	hello | welcome | start | ending
}

func controlFrame[C control](kind frameKind, c C) frame {
	body, _ := json.Marshal(c) // strings and integers always encode
	return appendFrame(nil, kind, body)
}

func parseControl[C control](f frame) (c C, err error) {
	if err := json.Unmarshal(f.body(), &c); err != nil {
		return c, refusef("its %c frame does not decode: %v", f.kind(), err)
	}
	return c, nil
}

func parseHello(f frame) (hello, error) {
	if f.kind() != helloFrame {
		return hello{}, refusef("its first frame is %c, and not a hello", f.kind())
	}
	// A field whose type another version has changed must not hide the version.
	h, err := parseControl[hello](f)
	if h.Version != wireVersion && (err == nil || h.Version != 0) {
		return h, refusef("the caller speaks wire version %d, and the server %d", h.Version, wireVersion)
	}
	if err != nil {
		return h, err
	}
	if h.Session == "" || !isToken(h.Session) {
		return h, refusef("%.80q is no session identifier", h.Session)
	}
	return h, h.check()
}

// isToken reports whether s is safe to put in an address.
func isToken(s string) bool {
	return len(s) <= 64 && !strings.ContainsFunc(s, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}

// causes are the errors that errors.Is still finds on the other side of the wire.
var causes = []struct {
	code string
	err  error
}{
	{"refused", ErrRefused},
	{"unavailable", ErrUnavailable},
	{"lost", ErrPeerLost},
	{"stale", ErrStaleState},
	{"canceled", context.Canceled},
	{"deadline", context.DeadlineExceeded},
}

// maxReason keeps an ending below maxControl, however its text is escaped.
const maxReason = 4 << 10

func endingOf(role string, cause error) ending {
	// The stack of a panic stays in its own process.
	reason, _, _ := strings.Cut(cause.Error(), "\n\ngoroutine ")
	end := ending{Role: role, Code: "failed", Reason: reason[:min(len(reason), maxReason)]}
	for _, c := range causes {
		if errors.Is(cause, c.err) {
			end.Code = c.code
			break
		}
	}
	return end
}

// A remoteError is a cause that another process has reported.
type remoteError struct {
	reason string
	kind   error // one of causes, or nil
}

func (e *remoteError) Error() string { return e.reason }
func (e *remoteError) Unwrap() error { return e.kind }

func (end ending) cause() error {
	// A peer's text ends up in logs and terminals.
	err := &remoteError{reason: strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, end.Reason)}
	for _, c := range causes {
		if c.code == end.Code {
			err.kind = c.err
		}
	}
	return err
}
