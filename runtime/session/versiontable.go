package session

// A ProtocolVersion is one version of a protocol that the code knows: its own, or
// one that mpstgen was told to accept. All indexes in it are those of the code's
// own [Protocol]. It is for generated code.
type ProtocolVersion struct {
	// Source is the name of the version's file, for errors.
	Source      string
	Fingerprint string
	// Messages lists the version's messages. It is nil in the code's own version.
	Messages []Signature
	// Pairs lists the pairs of roles that exchange a message in the version. It is
	// nil in the code's own version.
	Pairs [][2]int
	// Misfits lists where code that was built from this version may not take part.
	// Each of its roles fits every version that is not listed for that role.
	Misfits []Misfit
	// Layouts lists the messages whose fields differ from the code's own.
	Layouts []Layout
}

// A Signature is the label and the fields of a message. It is for generated code.
type Signature struct {
	Label  string
	Fields []Field
}

// A Misfit says why a role may not take part in a session of another version. It
// is for generated code.
type Misfit struct {
	// Role is an index into Protocol.Roles, and Version one into Protocol.Versions.
	Role, Version int
	Reason        string
}

// A Layout says which fields a message has on the wire in another version. A field
// that it does not list is not sent, and is zero when received. It is for generated
// code.
type Layout struct {
	// From and To are indexes into Protocol.Roles, and Message one into Protocol.Messages.
	From, To, Message int
	Fields            []LayoutField
}

// A LayoutField is one field of a message on the wire. It is for generated code.
type LayoutField struct {
	// Index is the position of the field in the code's own message, or -1 if that
	// lacks it. Such a field is skipped when received.
	Index int
	// Zero points to the value to send for a field whose Index is -1.
	Zero any
}
