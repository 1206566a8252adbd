package spec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A Report holds the verdicts on one declaration. Its JSON keys are public.
type Report struct {
	Name string          `json:"name"`
	Kind syntax.DeclKind `json:"kind"`
	// File is set by a caller that checks files which the user did not name.
	File string `json:"file,omitempty"`
	*ProtocolVerdicts
	*ContextVerdicts
	Typable  *bool `json:"typable,omitempty"`
	Families *bool `json:"families,omitempty"`
	Conforms *bool `json:"conforms,omitempty"`
	// Faults holds the witnesses. The declaration passes if there are none.
	Faults Faults `json:"diagnostics,omitempty"`
	// Warnings changes no verdict.
	Warnings Faults `json:"warnings,omitempty"`
	claim    string // the name of the declaration that Conforms is about
}

// ProtocolVerdicts are the verdicts on a protocol.
type ProtocolVerdicts struct {
	Roles       []string `json:"roles"`
	Balanced    bool     `json:"balanced"`
	Projectable struct {
		IP bool `json:"ip"`
		IF bool `json:"if"`
		CP bool `json:"cp"`
		CF bool `json:"cf"`
	} `json:"projectable"`
	projects bool // by the chosen projection
}

// ContextVerdicts are the verdicts on a context or a session.
type ContextVerdicts struct {
	Safe         bool `json:"safe"`
	DeadlockFree bool `json:"deadlockFree"`
	Live         bool `json:"live"`
	WeaklyLive   bool `json:"weaklyLive"`
}

// Err returns the report's faults as a negative verdict, or nil.
func (r *Report) Err() error { return negative(theory.Diagnostics(r.Faults)) }

// AllowUnbalanced lets the declaration pass if its only fault is that a role may
// wait for ever while others loop. The verdicts themselves stay as they are.
func (r *Report) AllowUnbalanced() {
	if r.onlyStarves() {
		r.Faults = nil
	}
}

// String returns the verdicts on one line.
func (r *Report) String() string {
	var verdicts []string
	say := func(holds bool, word string) {
		if !holds {
			word = "not " + word
		}
		verdicts = append(verdicts, word)
	}
	switch c := r.ContextVerdicts; {
	case r.Kind == syntax.SubprotocolDecl:
		verdicts = append(verdicts, "well-formed; the rest is checked where it is called")
	case r.ProtocolVerdicts != nil:
		say(r.Balanced, "balanced")
		say(r.projects, "projectable")
	case r.Typable != nil && !*r.Typable:
		say(false, "typable")
	default:
		say(c.Safe, "safe")
		say(c.DeadlockFree, "deadlock-free")
		say(c.Live, "live")
		if !c.Live {
			say(c.WeaklyLive, "weakly live")
		}
	}
	if r.Families != nil && !*r.Families {
		verdicts = append(verdicts, "misuses a family")
	}
	if r.Conforms != nil {
		say(*r.Conforms, "following "+r.claim)
	}
	outcome := "ok  "
	if r.Faults != nil {
		outcome = "FAIL"
	}
	line := fmt.Sprintf("%s %s %s: %s", outcome, r.Kind, r.Name, strings.Join(verdicts, ", "))
	if r.File != "" {
		line += " (" + r.File + ")"
	}
	return line
}

// Check decides all verdicts on d. An error means that there is no verdict.
// Unless allProjections is set, only the chosen projection is tried.
func (d *Decl) Check(allProjections bool) (*Report, error) {
	r := &Report{Name: d.Name, Kind: d.Kind, Warnings: Faults(d.lossWarnings())}
	c, err := d.Locals()
	faults, err := witnesses(err)
	if err != nil {
		return nil, err
	}
	r.Faults = Faults(faults)
	if d.protocol != nil {
		err = d.checkProtocol(r, c != nil, allProjections)
	} else {
		err = d.checkContext(r, c)
	}
	if err != nil {
		return nil, err
	}
	if c != nil && slices.ContainsFunc(c.Roles, func(r theory.Role) bool { return r.Family }) {
		r.Families = r.add(theory.CheckFamilies(c))
	}
	if d.claim != nil {
		if faults, err = witnesses(d.checkClaim()); err != nil {
			return nil, err
		}
		r.Conforms, r.claim = r.add(faults), d.claim.Name
	}
	return r, nil
}

// add records the witnesses against one property, and returns the verdict on that
// property: it holds if there are none.
func (r *Report) add(faults theory.Diagnostics) *bool {
	for _, f := range faults {
		// One mistake may break two properties. Its witnesses then have the same place,
		// and the same message or hint, and only the first is kept.
		known := func(o *theory.Diagnostic) bool {
			return o.Pos == f.Pos && (o.Message == f.Message || f.Hint != "" && o.Hint == f.Hint)
		}
		if !slices.ContainsFunc(r.Faults, known) {
			r.Faults = append(r.Faults, f)
		}
	}
	return new(len(faults) == 0)
}

// checkProtocol fills in the verdicts on a protocol. The caller has tried the chosen
// projection already, and projects says whether it succeeded.
func (d *Decl) checkProtocol(r *Report, projects, allProjections bool) error {
	v := &ProtocolVerdicts{Roles: roleNames(d.protocol.Roles), projects: projects}
	r.ProtocolVerdicts, v.Balanced = v, *r.add(theory.Balanced(d.protocol))
	for how, verdict := range []*bool{
		theory.CF: &v.Projectable.CF, theory.CP: &v.Projectable.CP, theory.IF: &v.Projectable.IF, theory.IP: &v.Projectable.IP,
	} {
		if how := theory.Projection(how); how == d.options.Projection {
			*verdict = projects
		} else if allProjections {
			c, err := d.options.checker().Project(d.protocol, how)
			if _, err := witnesses(d.verdict(err)); err != nil {
				return err
			}
			*verdict = c != nil
		}
	}
	return nil
}

// checkContext fills in the verdicts on the local types c of a context or a session.
// For a session that is not typable, c is nil and every verdict is false.
func (d *Decl) checkContext(r *Report, c *theory.Context) error {
	r.ContextVerdicts = new(ContextVerdicts)
	if d.session != nil {
		r.Typable = new(c != nil)
	}
	if c == nil {
		return nil
	}
	v, err := d.options.checker().Verify(c)
	if err != nil {
		return d.verdict(err)
	}
	*r.ContextVerdicts = ContextVerdicts{v.Safe, v.DeadlockFree, v.Live, v.WeaklyLive}
	r.add(v.Witnesses)
	return nil
}

// checkClaim checks the claim of "context C : P": that each role of C follows P.
func (d *Decl) checkClaim() error {
	if d.claim == nil {
		return nil
	}
	spec, err := d.claim.Locals()
	if isNegative(err) {
		return &Negative{theory.Diagnostics{errorf(codeClaimNotProjectable, d.Pos, "%s cannot follow %s, which is not projectable", d.Name, d.claim.Name)}}
	} else if err != nil {
		return err
	}
	if d.session != nil {
		return d.verdict(d.session.Check(spec, d.options.Limit))
	}
	return d.verdict(theory.Conforms(d.context, spec).Err())
}
