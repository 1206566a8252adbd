package spec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/process"
)

// Locals returns the projection of a protocol, the declared types of a context,
// or the inferred types of a session.
func (d *Decl) Locals() (*theory.Context, error) {
	if d.locals != nil {
		return d.locals, nil
	}
	c, err := d.context, error(nil)
	if d.protocol != nil {
		c, err = d.options.checker().Project(d.protocol, d.options.Projection)
	} else if d.session != nil {
		c, err = d.typedSession().Infer(d.options.Limit)
	}
	if err != nil {
		return nil, d.verdict(err)
	}
	d.locals = c
	return c, nil
}

// typedSession returns the session, with the payload types of the declaration that
// it claims to follow. If that one has no local types, checkClaim reports it.
func (d *Decl) typedSession() *process.Session {
	if d.claim != nil {
		if spec, err := d.claim.Locals(); err == nil {
			return d.session.WithSorts(spec)
		}
	}
	return d.session
}

// SynthOptions holds the flags of synth.
type SynthOptions struct {
	// Start is the role that has the first priority, or "" for the first role.
	Start string
	// AllowUnbalanced accepts a context that is only weakly live.
	AllowUnbalanced bool
	// Force asks for a protocol even of a context that is refused.
	Force bool
}

// Synthesize returns the principal protocol of the declaration's local types. With
// Force it may return both a protocol and a negative verdict.
func (d *Decl) Synthesize(o SynthOptions) (*theory.Protocol, error) {
	c, err := d.Locals()
	if err != nil {
		return nil, err
	}
	if faults := theory.CheckFamilies(c); faults != nil {
		return nil, &Negative{faults}
	}
	if o == (SynthOptions{}) {
		// This does not build a protocol that would be thrown away.
		p, err := d.options.checker().Synthesize(c)
		return p, d.verdict(err)
	}
	if o.Start != "" {
		if _, err := d.findRole(c.Roles, o.Start); err != nil {
			return nil, err
		}
	}
	p, verdicts, err := d.options.checker().SynthesizeFrom(c, o.Start)
	if verdicts == nil || verdicts.Live || o.AllowUnbalanced && verdicts.WeaklyLive {
		return p, d.verdict(err)
	}
	if !o.Force {
		return nil, &Negative{verdicts.Witnesses}
	}
	return p, errors.Join(&Negative{verdicts.Witnesses}, d.verdict(err))
}

// Global returns a protocol as written, and synthesises one for other kinds.
func (d *Decl) Global() (*theory.Protocol, error) {
	if d.protocol != nil {
		return d.protocol, nil
	}
	return d.Synthesize(SynthOptions{})
}

// Project returns the projection of Global; onto one role, if that is not "".
func (d *Decl) Project(role string) (*theory.Context, error) {
	p, err := d.Global()
	if err != nil {
		return nil, err
	}
	if role == "" {
		c, err := d.options.checker().Project(p, d.options.Projection)
		return c, d.verdict(err)
	}
	i, err := d.findRole(p.Roles, role)
	if err != nil {
		return nil, err
	}
	t, err := d.options.checker().ProjectRole(p, role, d.options.Projection)
	return &theory.Context{Name: p.Name, Roles: p.Roles[i : i+1], Types: []*theory.Type{t}}, d.verdict(err)
}

// Local returns one role's part of Locals, and all the roles. A protocol need
// not be projectable onto the others.
func (d *Decl) Local(role string) (theory.Role, *theory.Type, []theory.Role, error) {
	if d.protocol != nil {
		c, err := d.Project(role)
		if err != nil {
			return theory.Role{}, nil, nil, err
		}
		return c.Roles[0], c.Types[0], d.protocol.Roles, nil
	}
	c, err := d.Locals()
	if err != nil {
		return theory.Role{}, nil, nil, err
	}
	i, err := d.findRole(c.Roles, role)
	if err != nil {
		return theory.Role{}, nil, nil, err
	}
	return c.Roles[i], c.Types[i], c.Roles, nil
}

func roleNames(roles []theory.Role) []string {
	names := make([]string, len(roles))
	for i, r := range roles {
		names[i] = r.Name
	}
	return names
}

// findRole returns the index of role in roles, or an error that suggests another name.
func (d *Decl) findRole(roles []theory.Role, role string) (int, error) {
	names := roleNames(roles)
	if i := slices.Index(names, role); i >= 0 {
		return i, nil
	}
	hint := text.Suggest(role, names)
	if hint == "" {
		hint = "it has " + strings.Join(names, ", ")
	}
	return 0, fmt.Errorf("%s has no role %s; %s", d.Name, role, hint)
}

// Run interprets a session, and calls each with every message.
func (d *Decl) Run(seed uint64, steps int, each func(process.Event)) error {
	if d.session == nil {
		return theory.Diagnostics{{
			Code:    codeNotASession,
			Pos:     d.Pos,
			Message: fmt.Sprintf("%s is a %s, and only a session can run", d.Name, d.Kind),
			Hint:    "generate Go from it with mpstgen gen",
		}}
	}
	err := d.typedSession().Run(seed, steps, each)
	if cut, ok := err.(*process.StepsError); ok {
		return theory.Diagnostics{{
			Code:    codeLimit,
			Pos:     cut.Pos,
			Message: fmt.Sprintf("session %s has not ended after %d messages", d.Name, cut.Steps),
			Hint:    "raise the limit with --steps",
		}}
	}
	return d.verdict(err)
}
