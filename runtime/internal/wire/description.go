package wire

import "slices"

const (
	// MaxDescription bounds an encoded description, so that a hello has room for it
	// beside the metadata.
	MaxDescription = 36 << 10
	// MaxVersions bounds the versions in a description.
	MaxVersions = 64
)

// A Description tells a peer what a process was built from: its version of the
// protocol, the versions that it accepts, and the Go types of its payloads. Two
// processes exchange theirs only if they differ.
type Description struct {
	// Versions lists the process's own version, and then those that it accepts.
	Versions []ProtocolVersion `json:"versions"`
	// Messages lists the messages of its own version that have fields.
	Messages []Message `json:"messages,omitempty"`
	// Shapes is empty if the codec does not tell how it encodes a type.
	Shapes []Shape `json:"shapes,omitempty"`
}

// A ProtocolVersion describes one version of a protocol.
type ProtocolVersion struct {
	Source      string `json:"source,omitempty"` // the name of its file
	Fingerprint string `json:"fingerprint"`
	// Names is a digest of the names of its fields, which the fingerprint ignores.
	Names string `json:"names,omitempty"`
	// Fields has those names for each message with several fields, by the message's
	// label and types, as in "Pay(string, string)".
	Fields map[string][]string `json:"fields,omitempty"`
	// Pairs lists the roles that exchange a message.
	Pairs []Pair `json:"pairs,omitempty"`
	// Misfits lists where code of this version may not take part.
	Misfits []Misfit `json:"misfits,omitempty"`
}

// A Pair holds the names of two roles, sorted.
type Pair [2]string

// NewPair returns the pair of two roles, given in either order.
func NewPair(a, b string) Pair { return Pair{min(a, b), max(a, b)} }

// A Misfit says that a role may not take part in a session of another version.
type Misfit struct {
	Role    string `json:"role"`
	Version int    `json:"version"` // an index into Description.Versions
	Reason  string `json:"reason,omitempty"`
}

// A Message describes a message between two roles.
type Message struct {
	From   string  `json:"from"`
	To     string  `json:"to"`
	Label  string  `json:"label"`
	Fields []Field `json:"fields"`
}

// A Field describes a field of a message or of a struct.
type Field struct {
	Name string `json:"name"`
	// Type is as the protocol spells it. The field of a struct has none.
	Type  string  `json:"type,omitempty"`
	Shape ShapeID `json:"shape,omitempty"`
	// Optional says that the field of a struct is left out when zero, and may be absent.
	Optional bool `json:"optional,omitempty"`
}

// A ShapeID is the position of a shape in Description.Shapes, counted from 1. Zero
// stands for none.
type ShapeID int

// A Shape describes how a codec encodes one type.
type Shape struct {
	// Kind is text such as "struct" or "int64". Shapes of different kinds do not match.
	Kind   string  `json:"kind"`
	Key    ShapeID `json:"key,omitempty"`
	Elem   ShapeID `json:"elem,omitempty"`
	Fields []Field `json:"fields,omitempty"`
}

// Shape returns the shape with that ID, or nil if there is none.
func (d *Description) Shape(id ShapeID) *Shape {
	if id < 1 || int(id) > len(d.Shapes) {
		return nil
	}
	return &d.Shapes[id-1]
}

// check refuses a description that others could not index safely. It accepts nil.
func (d *Description) check() error {
	if d == nil {
		return nil
	}
	if n := len(d.Versions); n < 1 || n > MaxVersions {
		return Refusef("it described %d versions, and 1 to %d are allowed", n, MaxVersions)
	}
	for _, v := range d.Versions {
		if slices.ContainsFunc(v.Misfits, func(m Misfit) bool { return m.Version < 0 || m.Version >= len(d.Versions) }) {
			return Refusef("its description refers to a version that it does not list")
		}
	}
	return nil
}

// A Choice is a version that all the roles at the start of a session fit.
type Choice struct {
	Source      string `json:"source,omitempty"`
	Fingerprint string `json:"fingerprint"`
	// Fits lists by role the fingerprints of the other versions that are known to fit.
	Fits map[string][]string `json:"fits,omitempty"`
}
