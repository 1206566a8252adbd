package compat

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A Link says how two processes lay out the messages between them.
type Link struct {
	// Dialler and Acceptor say which version each end speaks, as an index into its
	// own Versions. An end with 0 does not adapt.
	Dialler, Acceptor int
	// Via is set if neither knows the other's version, and both adapt to a third.
	// It is the fingerprint of that version, which the session must then have.
	Via string
}

// Connect returns how two processes talk, or a refusal that says why they cannot.
func Connect(dialler, acceptor Process) (Link, error) {
	if dialler.equal(acceptor.Build) {
		return Link{}, nil
	}
	link, err := chooseVersions(dialler, acceptor)
	if err == nil {
		err = comparePayloads(dialler, acceptor)
	}
	if err == nil {
		err = comparePayloads(acceptor, dialler)
	}
	return link, err
}

// chooseVersions lets the acceptor adapt if it can, or else the dialler, or else both.
func chooseVersions(dialler, acceptor Process) (Link, error) {
	version, acceptorErr := adapt(acceptor, dialler)
	if version >= 0 {
		return Link{Acceptor: version}, nil
	}
	version, diallerErr := adapt(dialler, acceptor)
	if version >= 0 {
		return Link{Dialler: version}, nil
	}
	for i, v := range acceptor.Versions {
		j := slices.IndexFunc(dialler.Versions, func(w wire.ProtocolVersion) bool { return w.Fingerprint == v.Fingerprint && w.Names == v.Names })
		if i > 0 && j > 0 && acceptor.Fits(acceptor.Role, i) && dialler.Fits(dialler.Role, j) {
			return Link{Dialler: j, Acceptor: i, Via: v.Fingerprint}, nil
		}
	}
	switch {
	case acceptorErr != nil:
		return Link{}, acceptorErr
	case diallerErr != nil:
		return Link{}, diallerErr
	}
	return Link{}, refusef("%s has %s and %s has %s, and neither accepts the other's version",
		dialler.Role, versionName(&dialler.Versions[0]), acceptor.Role, versionName(&acceptor.Versions[0]))
}

// adapt returns the index of the version that p speaks to adapt to its peer, or -1.
// The error is nil if p does not know the peer's version at all.
func adapt(p, peer Process) (int, error) {
	if !p.Described() {
		return -1, nil
	}
	version, err := identify(p, peer)
	if version <= 0 {
		return version, err
	}
	// The generator has matched the fields for each version that both roles fit.
	var misfits []string
	for session := range p.Versions {
		code, m := 0, p.misfit(p.Role, 0, session)
		if m == nil {
			code, m = version, p.misfit(peer.Role, version, session)
		}
		if m == nil {
			return version, nil
		}
		if session == 0 || session == version {
			misfits = append(misfits, describeMisfit(m.Role, &p.Versions[code], &p.Versions[session], m.Reason))
		}
	}
	return -1, errNoVersion(misfits)
}

func describeMisfit(role string, code, session *wire.ProtocolVersion, reason string) string {
	text := fmt.Sprintf("%s, built from %s, does not fit %s", role, versionName(code), versionName(session))
	return strings.TrimSuffix(text+": "+reason, ": ")
}

func errNoVersion(misfits []string) error {
	return refusef("no version of the protocol fits all roles: %s", strings.Join(misfits, "; "))
}

// identify returns the index of the peer's version among those of p, or -1. Versions
// that differ only in the names of fields share a fingerprint, and the error says so
// if that is what keeps the two apart.
func identify(p, peer Process) (version int, err error) {
	theirs := &peer.Versions[0]
	if !peer.Described() {
		// It predates the names' being compared, so an accepted version is likelier.
		for i := range p.Versions {
			if i = (i + 1) % len(p.Versions); p.Versions[i].Fingerprint == theirs.Fingerprint {
				return i, nil
			}
		}
		return -1, nil
	}
	for i, v := range p.Versions {
		if v.Fingerprint == theirs.Fingerprint && v.Names == theirs.Names {
			return i, nil
		}
	}
	for i := range p.Versions {
		if v := &p.Versions[i]; v.Fingerprint == theirs.Fingerprint {
			if err = checkRenaming(v, p.Role, peer); err == nil {
				return i, nil
			}
		}
	}
	return -1, err
}

// checkRenaming returns an error if, in a message between the role and the peer, a
// field's name is at another position in v than in the peer's version.
func checkRenaming(v *wire.ProtocolVersion, role string, peer Process) error {
	for _, m := range peer.Messages {
		if wire.NewPair(m.From, m.To) != wire.NewPair(role, peer.Role) {
			continue
		}
		ours := v.Fields[Signature(m.Label, m.Fields)]
		theirs := make([]string, len(m.Fields))
		moved := false
		for i, f := range m.Fields {
			j := slices.Index(ours, f.Name)
			theirs[i], moved = f.Name, moved || j >= 0 && j != i && f.Name != "_"
		}
		if moved {
			return refusef("the fields of %s have moved: %s has %s(%s) and %s has %[1]s(%[6]s), both in %[7]s; mpstgen gen --accept matches them by name",
				m.Label, peer.Role, m.Label, strings.Join(theirs, ", "), role, strings.Join(ours, ", "), versionName(v))
		}
	}
	return nil
}
