package compat

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A Session holds what one process knows of the builds in its session. The session
// is safe if there is one version that the role of every process fits.
//
// A Session is a value: With leaves its receiver as it was, so a caller
// keeps the result only if Check accepts it.
type Session struct {
	// Allowed, unless it is empty, lists the only versions that the session may have.
	Allowed []wire.Choice
	// Unseen lists the roles that this process is not connected to, and must still
	// answer for: the opener is undescribed, and this process does not fit its version.
	Unseen []string

	processes []Process // the opener first; one for each role and build
}

// With returns s with one more process. The first must be the opener.
func (s Session) With(p Process) Session {
	if !slices.ContainsFunc(s.processes, func(q Process) bool { return q.Role == p.Role && q.equal(p.Build) }) {
		s.processes = append(slices.Clip(s.processes), p)
	}
	return s
}

// Mixed reports whether the processes have different builds.
func (s Session) Mixed() bool {
	return slices.ContainsFunc(s.processes, func(p Process) bool { return !p.equal(s.processes[0].Build) })
}

// Check returns the fingerprints of the versions that the session can have, newest
// first, or a refusal if there is none. Dials says which role dials which.
func (s Session) Check(dials func(dialler, acceptor string) bool) (versions []string, _ error) {
	candidates := s.candidates()
	for _, a := range s.processes {
		for _, b := range s.processes {
			if !dials(a.Role, b.Role) {
				continue
			}
			link, err := Connect(a, b)
			if err != nil {
				return nil, err
			}
			if link.Via != "" {
				candidates = slices.DeleteFunc(candidates, func(c string) bool { return c != link.Via })
			}
		}
	}
	var misfits []string
	for _, version := range candidates {
		if misfit := s.firstMisfit(version); misfit != "" {
			misfits = append(misfits, misfit)
		} else {
			versions = append(versions, version)
		}
	}
	switch {
	case versions != nil:
		return versions, nil
	case misfits == nil:
		return nil, refusef("the roles have no version of the protocol in common")
	}
	return nil, errNoVersion(misfits)
}

// candidates returns the fingerprints that the session might have: those of the
// processes, each before the ones that it accepts, and then the others they accept.
func (s Session) candidates() (all []string) {
	for _, choice := range s.Allowed {
		all = append(all, choice.Fingerprint)
	}
	if all != nil {
		return all
	}
	knownBy := func(p Process) (count int) {
		for _, q := range s.processes {
			if q.Fingerprint() != p.Fingerprint() && q.version(p.Fingerprint()) != nil {
				count++
			}
		}
		return count
	}
	newestFirst := slices.SortedFunc(slices.Values(s.processes), func(p, q Process) int {
		return cmp.Or(knownBy(p)-knownBy(q), cmp.Compare(p.Fingerprint(), q.Fingerprint()))
	})
	add := func(fingerprint string) {
		if !slices.Contains(all, fingerprint) {
			all = append(all, fingerprint)
		}
	}
	for _, p := range newestFirst {
		add(p.Fingerprint())
	}
	for _, p := range newestFirst {
		for _, v := range p.Versions {
			add(v.Fingerprint)
		}
	}
	return all
}

// firstMisfit says why the session cannot have a version, or returns "".
func (s Session) firstMisfit(version string) string {
	for _, p := range s.processes {
		if misfit := s.misfit(p.Role, p.Fingerprint(), version); misfit != "" {
			return misfit
		}
	}
	opener := s.processes[0]
	if opener.Described() || version == opener.Fingerprint() {
		return ""
	}
	for _, role := range s.Unseen {
		for _, code := range s.candidates() {
			if misfit := s.misfit(role, code, version); misfit != "" {
				return "the opener cannot rule out that " + misfit
			}
		}
	}
	for _, pair := range s.version(version).Pairs {
		if !slices.Contains(s.version(opener.Fingerprint()).Pairs, pair) {
			return pair[0] + " and " + pair[1] + " talk in " + versionName(s.version(version)) + ", and the opener is too old to connect them"
		}
	}
	return ""
}

// misfit says why a role of the version code does not fit the version session, or
// returns "". It goes by any process that knows both versions.
func (s Session) misfit(role, code, session string) string {
	if code == session || slices.Contains(s.allowed(session).Fits[role], code) {
		return ""
	}
	reason := "no process here has a proof that it does"
	for _, p := range s.processes {
		for i := range p.Versions {
			for j := range p.Versions {
				if p.Versions[i].Fingerprint != code || p.Versions[j].Fingerprint != session {
					continue
				}
				m := p.misfit(role, i, j)
				if m == nil {
					return ""
				}
				reason = m.Reason
			}
		}
	}
	return describeMisfit(role, s.version(code), s.version(session), reason)
}

// allowed returns the entry of Allowed for a version, or zero.
func (s Session) allowed(fingerprint string) (choice wire.Choice) {
	if i := slices.IndexFunc(s.Allowed, func(c wire.Choice) bool { return c.Fingerprint == fingerprint }); i >= 0 {
		choice = s.Allowed[i]
	}
	return choice
}

// version returns the fullest account that any process gives of a version.
func (s Session) version(fingerprint string) *wire.ProtocolVersion {
	best := &wire.ProtocolVersion{Fingerprint: fingerprint, Source: s.allowed(fingerprint).Source}
	for _, p := range s.processes {
		if v := p.version(fingerprint); v != nil && p.Described() && (v.Source != "" || best.Source == "") {
			best = v
		}
	}
	return best
}

// Choice returns a version that Check has accepted, with what the processes know of
// who fits it among the roles.
func (s Session) Choice(fingerprint string, roles []string) wire.Choice {
	choice := wire.Choice{Source: s.version(fingerprint).Source, Fingerprint: fingerprint, Fits: map[string][]string{}}
	for _, role := range roles {
		for _, code := range s.candidates() {
			if code != fingerprint && s.misfit(role, code, fingerprint) == "" {
				choice.Fits[role] = append(choice.Fits[role], code)
			}
		}
	}
	return choice
}

// Pairs returns which roles must be connected, where their versions
// disagree on who talks to whom. It is for the opener, once it knows every process.
//
// An undescribed process insists on the connections of its own version. Otherwise
// two roles are connected only if both may talk, since a role that has never heard
// of a peer has no address for it.
func (s Session) Pairs() ([]wire.Pair, error) {
	pairs := []wire.Pair{}
	for i, a := range s.processes {
		for _, b := range s.processes[:i] {
			pair := wire.NewPair(a.Role, b.Role)
			aTalks, bTalks := s.talks(a, pair), s.talks(b, pair)
			if (aTalks && (bTalks || !a.Described()) || bTalks && !b.Described()) && !slices.Contains(pairs, pair) {
				pairs = append(pairs, pair)
			}
		}
	}
	for _, pair := range pairs {
		for _, p := range s.processes {
			if !p.Described() && slices.Contains(pair[:], p.Role) && !s.talks(p, pair) {
				return nil, refusef("%s and %s must be connected, and are not in %s, which %s has", pair[0], pair[1], versionName(s.version(p.Fingerprint())), p.Role)
			}
		}
	}
	return pairs, nil
}

// talks reports whether the roles of a pair talk in the version of p.
func (s Session) talks(p Process, pair wire.Pair) bool {
	return slices.Contains(s.version(p.Fingerprint()).Pairs, pair)
}
