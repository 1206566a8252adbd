package wire

import (
	"fmt"
	"strings"
)

// A Detail says why a server is unavailable, where the dialler can act on that.
type Detail string

const (
	// DetailFull says that the server is at its limit of sessions.
	DetailFull Detail = "full"
	// DetailDescribe asks for a hello with a description.
	DetailDescribe Detail = "describe"
)

// A dialler tells the refusals below by their text, since a server of the first
// release gives it nothing else. That text must not change.

// RoleTaken returns the refusal of a second caller for one role of a session.
func RoleTaken(role string) error { return Refusef("role %s is already taken in this session", role) }

// IsTaken reports whether e is the refusal of [RoleTaken].
func (e Ending) IsTaken() bool {
	return strings.HasSuffix(e.Reason, " is already taken in this session")
}

// IsFull reports whether e turns a session away because the server has too many.
func (e Ending) IsFull() bool {
	return e.Detail == DetailFull || strings.HasPrefix(e.Reason, "refused: the server is at its limit of ")
}

// ProtocolsDiffer returns the refusal of a caller that shares no version with the server.
func ProtocolsDiffer(callerName, callerFingerprint, serverName, serverFingerprint string) error {
	return Refusef("the protocols differ: the caller has %.80q with fingerprint %.12q, and the server %q with %.12q",
		callerName, callerFingerprint, serverName, serverFingerprint)
}

// AsksFor reports whether e is the refusal of [ProtocolsDiffer], by a server with
// that fingerprint.
func (e Ending) AsksFor(fingerprint string) bool {
	return strings.HasPrefix(e.Reason, "refused: the protocols differ: ") && strings.HasSuffix(e.Reason, fmt.Sprintf(" with %.12q", fingerprint))
}
