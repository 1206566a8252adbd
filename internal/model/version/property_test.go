package version_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/internal/test/judge"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

var seeds = flag.Uint64("seeds", 60, "how many random changes to try for each set of forms")

// A change is two versions of a protocol, which both pass check.
type change struct {
	protocols [2]*theory.Protocol
	locals    [2]*theory.Context
}

func (c *change) String() string {
	return randtype.ProtocolText(c.protocols[0]) + "changed to\n" + randtype.ProtocolText(c.protocols[1])
}

func newChange(old, next *theory.Protocol) *change {
	return &change{[2]*theory.Protocol{old, next}, [2]*theory.Context{project(old), project(next)}}
}

// randomChange makes one to three small edits to a random protocol, and sometimes adds
// a field to one of its messages.
func randomChange(seed uint64, forms randtype.Forms) *change {
	random := rand.New(rand.NewPCG(seed, 1))
	old := randtype.Valid(seed, randtype.Options{Forms: forms, Families: random.IntN(4) / 3, Sharing: true, Size: 6})
	next := old
	for edits, tries := 1+random.IntN(3), 0; edits > 0 && tries < 30; tries++ {
		if p := randtype.MutateProtocol(random.Uint64(), next, forms); project(p) != nil {
			next, edits = p, edits-1
		}
	}
	if next != old && random.IntN(4) == 0 {
		for _, n := range next.Type.Nodes {
			if b := n.Branch("Go"); b != nil {
				b.Fields = append(slices.Clip(b.Fields), theory.Field{Type: "bool"})
			}
		}
	}
	if c := newChange(old, next); c.locals[1] != nil {
		return c
	}
	return newChange(old, old)
}

// builds says which versions the processes of a role were built from.
type builds uint8

const (
	oldBuild builds = 1 << iota
	newBuild
)

// admitted is the handshake's rule: there is a version that every process fits.
func (c *change) admitted(mix map[string]builds) bool {
	return slices.ContainsFunc(c.locals[:], func(session *theory.Context) bool {
		for role, b := range mix {
			for v, code := range c.locals {
				if b&(1<<v) != 0 && version.Fits(role, code, session) != nil {
					return false
				}
			}
		}
		return true
	})
}

// context returns the types of a mix in which each role has one build. Labelled messages
// lose their fields, which the runtime converts between the versions.
func (c *change) context(mix map[string]builds) *theory.Context {
	mixed := &theory.Context{Name: "Mix"}
	for _, r := range c.locals[0].Roles {
		code := c.locals[mix[r.Name]>>1]
		i := slices.IndexFunc(code.Roles, func(other theory.Role) bool { return other.Name == r.Name })
		mixed.Roles, mixed.Types = append(mixed.Roles, code.Roles[i]), append(mixed.Types, version.WithoutFields(code.Types[i]))
	}
	return mixed
}

// judgeMixes searches each admitted mix, and returns how many of them behave as neither
// version does.
func (c *change) judgeMixes(t *testing.T) (proper int) {
	roles := c.locals[0].Roles
	for set := 1; set < 1<<len(roles)-1; set++ {
		mix := map[string]builds{}
		for i, r := range roles {
			mix[r.Name] = oldBuild << (set >> i & 1)
		}
		if !c.admitted(mix) {
			continue
		}
		mixed := c.context(mix)
		if slices.ContainsFunc(c.locals[:], func(pure *theory.Context) bool {
			return !slices.ContainsFunc(roles, func(r theory.Role) bool {
				return !theory.Equal(mixed.Type(r.Name), version.WithoutFields(pure.Type(r.Name)))
			})
		}) {
			continue
		}
		err := judge.Everywhere(mixed, func(o judge.Options) error {
			o.MaxStates = 2000
			return judge.Check(mixed, o)
		})
		if err == nil {
			proper++
		} else if !errors.Is(err, judge.ErrTooLarge) {
			t.Fatalf("%s\nadmits the mix %v:\n%s\n%v", c, mix, randtype.ContextText(mixed), err)
		}
	}
	return proper
}

// works reports whether every session is admitted while the roles are deployed one after
// another. A session may have both old and new members of the family that is being deployed.
func (c *change) works(sequence []theory.Role) bool {
	mix := map[string]builds{}
	for _, r := range sequence {
		mix[r.Name] = oldBuild
	}
	for _, r := range sequence {
		mix[r.Name] = oldBuild | newBuild
		if r.Family && !c.admitted(mix) {
			return false
		}
		mix[r.Name] = newBuild
		if !c.admitted(mix) {
			return false
		}
	}
	return true
}

// checkOrder tries every sequence of the roles. All that follow the order must work. If
// there is no order, none may.
func (c *change) checkOrder(t *testing.T, order *version.Order) {
	stageOf := map[string]int{}
	if order != nil {
		for i, stage := range order.Stages {
			for _, role := range stage {
				stageOf[role] = i + 1
			}
		}
	}
	var extend func(sequence, rest []theory.Role, stage int)
	extend = func(sequence, rest []theory.Role, stage int) {
		if len(rest) == 0 && c.works(sequence) != (order != nil) {
			t.Fatalf("%s\nhas the order %v, which is wrong about the sequence %v", c, order, sequence)
		}
		for i, r := range rest {
			if s := stageOf[r.Name]; s == 0 || s >= stage {
				extend(append(slices.Clip(sequence), r), slices.Delete(slices.Clone(rest), i, i+1), max(s, stage))
			}
		}
	}
	extend(nil, c.locals[0].Roles, 0)
}

// checkPlan checks each step as a change by itself, and that the last reaches the new version.
func (c *change) checkPlan(t *testing.T, plan *version.Plan) {
	previous := c.protocols[0]
	for _, s := range plan.Steps {
		step := newChange(previous, parse(t, randtype.ProtocolText(s.Protocol)))
		step.checkOrder(t, s.Order)
		step.judgeMixes(t)
		previous = step.protocols[1]
	}
	for _, n := range previous.Type.Nodes {
		for _, b := range n.Branches {
			for plan.Relabelled[b.Label] != "" {
				b.Label = plan.Relabelled[b.Label]
			}
		}
	}
	if !theory.Equal(previous.Type, c.protocols[1].Type) {
		t.Fatalf("%s\nhas steps that end at\n%s", c, randtype.ProtocolText(previous))
	}
}

func TestAdmittedMixesAreSafeAndOrdersAreAdmitted(t *testing.T) {
	for _, forms := range []randtype.Forms{0, randtype.Receivers | randtype.Optional, randtype.Each | randtype.Losses, randtype.AllForms} {
		t.Run(fmt.Sprint("forms=", forms), func(t *testing.T) {
			t.Parallel()
			var mixes, orders, plans, neither int
			for seed := range *seeds {
				c := randomChange(seed, forms)
				if len(c.locals[0].Roles) != len(c.locals[1].Roles) {
					continue
				}
				mixes += c.judgeMixes(t)
				order, _ := version.Deploy(c.locals[0], c.locals[1])
				c.checkOrder(t, order)
				if order != nil {
					orders += min(len(order.Stages)/2, 1)
				} else if plan := version.Steps(c.protocols[0], c.protocols[1], project); plan != nil {
					c.checkPlan(t, plan)
					plans++
				} else {
					neither++
				}
			}
			t.Logf("%d mixes, %d orders of several stages, %d plans of several steps, %d changes with neither", mixes, orders, plans, neither)
			if few := int(*seeds / 60); min(mixes, orders, plans) < few {
				t.Errorf("the random changes give fewer than %d cases of some kind", few)
			}
		})
	}
}
