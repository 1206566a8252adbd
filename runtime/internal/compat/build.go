// Package compat decides whether processes that were built differently may share a
// session, and which version of the protocol two of them speak to each other.
//
// The generator has proved which role of which version fits which other version, and
// each process describes that table to its peers. This package only reads such
// descriptions. [Connect] judges two processes, and a [Session] all of them. Both are
// deterministic, so whoever has the same descriptions gets the same answers.
// docs/wire.md gives the rules.
package compat

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A Build is what is known of the code of a process. It does not change once made.
type Build struct {
	// Digest is the same for two builds with the same description. It is empty for
	// a process that gives only its fingerprint, as those of the first release do.
	Digest string
	*wire.Description
}

// NewBuild returns this process's own build. It takes over d, and leaves out of it
// what does not fit a handshake: first the reasons of misfits, then the shapes, and
// then the names of fields. What is left out is not compared.
func NewBuild(d *wire.Description) (*Build, error) {
	if len(d.Versions) > wire.MaxVersions {
		return nil, fmt.Errorf("it has %d versions, and the limit is %d", len(d.Versions), wire.MaxVersions)
	}
	encoded, _ := json.Marshal(d) // strings and integers always encode
	b := &Build{Digest: Digest(encoded), Description: d}
	for _, drop := range []func(*wire.Description){dropReasons, dropShapes, dropNames} {
		if len(encoded) > wire.MaxDescription {
			drop(d)
			encoded, _ = json.Marshal(d)
		}
	}
	if len(encoded) > wire.MaxDescription {
		return nil, fmt.Errorf("its roles and versions take %d bytes to describe, and the limit is %d", len(encoded), wire.MaxDescription)
	}
	return b, nil
}

func dropReasons(d *wire.Description) {
	for _, v := range d.Versions {
		for i := range v.Misfits {
			v.Misfits[i].Reason = ""
		}
	}
}

func dropShapes(d *wire.Description) { d.Shapes = nil }

func dropNames(d *wire.Description) {
	d.Messages = nil
	for i := range d.Versions {
		d.Versions[i].Fields = nil
	}
}

// Digest returns a short text that stands for data.
func Digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:12])
}

// Undescribed returns the build of a process that gives only its fingerprint.
func Undescribed(fingerprint string) *Build {
	return &Build{Description: &wire.Description{Versions: []wire.ProtocolVersion{{Fingerprint: fingerprint}}}}
}

// Described reports whether the process describes itself, and so can adapt to others.
func (b *Build) Described() bool { return b.Digest != "" }

// Fingerprint returns that of the build's own version.
func (b *Build) Fingerprint() string { return b.Versions[0].Fingerprint }

// Related reports whether a and b know some version in common. If not, they are
// most likely different protocols.
func Related(a, b *Build) bool {
	return slices.ContainsFunc(a.Versions, func(v wire.ProtocolVersion) bool { return b.version(v.Fingerprint) != nil })
}

func (b *Build) equal(other *Build) bool {
	return b.Digest == other.Digest && b.Fingerprint() == other.Fingerprint()
}

// version returns the first of the build's versions with the fingerprint, or nil.
func (b *Build) version(fingerprint string) *wire.ProtocolVersion {
	for i := range b.Versions {
		if b.Versions[i].Fingerprint == fingerprint {
			return &b.Versions[i]
		}
	}
	return nil
}

// Fits reports whether a role of the build's own version fits another of its versions.
func (b *Build) Fits(role string, version int) bool { return b.misfit(role, 0, version) == nil }

// misfit returns why a role of the version code may not take part in a session of
// the version session, or nil if it may. Both are indexes into b.Versions.
func (b *Build) misfit(role string, code, session int) *wire.Misfit {
	for i, m := range b.Versions[code].Misfits {
		if m.Role == role && m.Version == session {
			return &b.Versions[code].Misfits[i]
		}
	}
	return nil
}

// Signature returns the label and types of a message, as in "Pay(string, string)".
func Signature(label string, fields []wire.Field) string {
	types := make([]string, len(fields))
	for i, f := range fields {
		types[i] = f.Type
	}
	return label + "(" + strings.Join(types, ", ") + ")"
}

// A Process is a role with the build that plays it.
type Process struct {
	Role string
	*Build
}

// versionName returns how an error names a version.
func versionName(v *wire.ProtocolVersion) string {
	if v.Source == "" {
		return fmt.Sprintf("version %.12s", v.Fingerprint)
	}
	return fmt.Sprintf("%s (%.12s)", v.Source, v.Fingerprint)
}

// refusef returns a refusal. Its arguments may come from a peer's description.
func refusef(format string, args ...any) error {
	return wire.Refusef("%s", wire.PrintableReason(fmt.Sprintf(format, args...)))
}
