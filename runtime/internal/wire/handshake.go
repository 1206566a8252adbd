package wire

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"time"
)

// Version rises only if an older peer could misread a frame. Anything that both
// ends can agree to use is a [Feature] instead.
const Version = 1

// A Feature names an addition to the wire format. A hello offers some, and the
// welcome accepts those of them that its sender knows. Neither end may use any other.
type Feature string

const (
	// FeatureClosing has a role send its done frame to every peer, and lets an
	// optional role be invited by its only peer.
	FeatureClosing Feature = "closing"
	// FeatureLosses allows notices, and endings that concern one role only.
	FeatureLosses Feature = "losses"
	// FeatureReuse makes later sessions on a connection cheaper: a start and a message
	// may follow the hello at once, and a success need not be answered.
	FeatureReuse Feature = "reuse"
)

// Features is a set of features.
type Features []Feature

// OnlyReuse is what most invitations offer. It must not be changed.
var OnlyReuse = Features{FeatureReuse}

// Has reports whether the set holds f.
func (fs Features) Has(f Feature) bool { return slices.Contains(fs, f) }

// Among returns the features of fs that are also in other. The result must not be changed.
func (fs Features) Among(other Features) (common Features) {
	if slices.Equal(other, OnlyReuse) && fs.Has(FeatureReuse) {
		return OnlyReuse
	}
	for _, f := range fs {
		if other.Has(f) {
			common = append(common, f)
		}
	}
	return common
}

// A Hello is the first frame on a connection. It invites a role to a session, or
// connects two roles that were both invited.
type Hello struct {
	Version     int            `json:"version"`
	Protocol    string         `json:"protocol"`
	Fingerprint string         `json:"fingerprint"`
	Codec       string         `json:"codec"`
	Session     string         `json:"session"`
	Opener      string         `json:"opener"`
	From        string         `json:"from"`
	To          string         `json:"to"`
	Families    map[string]int `json:"families,omitempty"`
	Limits
	Features Features `json:"features,omitempty"`
	Build

	// Only an invitation has these.
	Metadata       Metadata `json:"metadata,omitempty"`
	TimeLeftMillis int64    `json:"timeLeft,omitempty"`
}

// SetDeadline passes on the deadline of ctx, if it has one, as the time left. So the
// clocks of the two ends need not agree.
func (h *Hello) SetDeadline(ctx context.Context) {
	if deadline, ok := ctx.Deadline(); ok {
		// Rounding up lets the dialler's own deadline pass first.
		h.TimeLeftMillis = max(0, time.Until(deadline).Milliseconds()) + 1
	}
}

// TimeLeft returns the time until the dialler's deadline, and whether there is one.
func (h *Hello) TimeLeft() (time.Duration, bool) {
	const most = math.MaxInt64 / int64(time.Millisecond)
	return time.Duration(min(h.TimeLeftMillis, most)) * time.Millisecond, h.TimeLeftMillis > 0
}

// Metadata travels as a list of pairs in base64, since a string of JSON cannot hold
// every string of Go.
type Metadata map[string]string

// MarshalJSON implements [json.Marshaler].
func (m Metadata) MarshalJSON() ([]byte, error) {
	pairs := make([][2][]byte, 0, len(m))
	for _, key := range slices.Sorted(maps.Keys(m)) {
		pairs = append(pairs, [2][]byte{[]byte(key), []byte(m[key])})
	}
	return json.Marshal(pairs)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (m *Metadata) UnmarshalJSON(data []byte) error {
	var pairs [][2][]byte
	err := json.Unmarshal(data, &pairs)
	*m = make(Metadata, len(pairs))
	for _, pair := range pairs {
		(*m)[string(pair[0])] = string(pair[1])
	}
	return err
}

// A Build says what the sender of a hello or a welcome was built from. A process of
// the first release leaves it empty.
type Build struct {
	// Digest stands for the description, which two processes with the same digest
	// need not exchange.
	Digest      string       `json:"build,omitempty"`
	Description *Description `json:"description,omitempty"`
}

// A Welcome accepts a hello.
type Welcome struct {
	Replica string `json:"replica,omitempty"`
	Limits
	Features Features `json:"features,omitempty"`
	Build
}

// Limits holds what one end announces in the handshake: its timeout and its
// largest message. The other end must respect both.
type Limits struct {
	TimeoutMillis uint32 `json:"timeout"`
	MaxMessage    uint32 `json:"maxMessage"`
}

// NewLimits returns the limits to announce.
func NewLimits(timeout time.Duration, maxMessage int) Limits {
	return Limits{uint32(min(timeout.Milliseconds(), 1<<32-1)), uint32(maxMessage)}
}

// Timeout returns the silence after which the announcing end gives the other up.
func (l Limits) Timeout() time.Duration { return time.Duration(l.TimeoutMillis) * time.Millisecond }

func (l Limits) check() error {
	if l.TimeoutMillis == 0 || l.MaxMessage == 0 {
		return Refusef("its handshake lacks a timeout or a limit on messages")
	}
	return nil
}

// A Start tells an invited role that the session has begun.
type Start struct {
	Replicas map[string]string `json:"replicas,omitempty"` // by role
	// Pairs, unless it is nil, lists the roles that must connect.
	Pairs []Pair `json:"pairs,omitzero"`
	// Versions lists those that the session may still have when a role is invited late.
	Versions []Choice `json:"versions,omitempty"`
}

// EmptyStart is the frame of a start that has nothing to say. It must not be changed.
var EmptyStart = Start{}.Frame()

// Frame encodes s.
func (s Start) Frame() Frame { return encode(KindStart, s) }

// control is the body of a frame that holds JSON.
type control interface {
	Hello | Welcome | Start | Notice | Ending
}

func encode[C control](kind Kind, c C) Frame {
	body, _ := json.Marshal(c) // strings and integers always encode
	return AppendFrame(make([]byte, 0, headerSize+len(body)), kind, body)
}

func decode[C control](f Frame) (c C, err error) {
	if string(f.Body()) == "{}" {
		return c, nil
	}
	decoded := new(C)
	if err = json.Unmarshal(f.Body(), decoded); err != nil {
		err = Refusef("its %c frame does not decode: %w", f.Kind(), Shorten(err))
	}
	return *decoded, err
}

// ParseHello decodes the first frame of a connection, and checks all that does
// not depend on the protocol.
func (m *Memo) ParseHello(f Frame) (Hello, error) {
	if f.Kind() != KindHello {
		return Hello{}, Refusef("its first frame is %c, and not a hello", f.Kind())
	}
	// A field whose type another version has changed must not hide the version.
	h, err := m.decodeHello(f)
	if h.Version != Version && (err == nil || h.Version != 0) {
		return h, Refusef("the caller speaks wire version %d, and the server %d", h.Version, Version)
	}
	if err != nil {
		return h, err
	}
	if h.Session == "" || !isToken(h.Session) {
		return h, Refusef("%.80q is no session identifier", h.Session)
	}
	return h, cmp.Or(h.Limits.check(), h.Description.check())
}

// ParseWelcome decodes and checks a welcome.
func (m *Memo) ParseWelcome(f Frame) (Welcome, error) {
	w, err := m.decodeWelcome(f)
	if err == nil {
		err = checkReplica(w.Replica)
	}
	if err == nil {
		err = cmp.Or(w.Limits.check(), w.Description.check())
	}
	return w, err
}

// ParseStart decodes and checks a start.
func ParseStart(f Frame) (Start, error) {
	s, err := decode[Start](f)
	if len(s.Versions) > MaxVersions {
		return s, Refusef("its start lists %d versions, and the limit is %d", len(s.Versions), MaxVersions)
	}
	for _, replica := range s.Replicas {
		if err == nil {
			err = checkReplica(replica)
		}
	}
	return s, err
}

func checkReplica(name string) error {
	if !isToken(name) {
		return Refusef("%.80q is no name of a replica", name)
	}
	return nil
}

// isToken reports whether s is safe to put in an address.
func isToken[S string | []byte](s S) bool {
	for i := range len(s) {
		if c := s[i]; (c < '0' || c > '9') && (c < 'A' || c > 'Z') && (c < 'a' || c > 'z') {
			return false
		}
	}
	return len(s) <= 64
}
