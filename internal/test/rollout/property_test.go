package rollout

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/theory"
)

var seeds = flag.Uint64("seeds", 40, "how many random histories to try for each set of forms")

// A history holds the versions of a protocol, oldest first. Each accepts all before it.
type history struct {
	locals []*theory.Context
	tables []*session.Protocol
	text   string
}

// add adds a version, unless the generator would refuse it.
func (h *history) add(p *theory.Protocol) bool {
	locals, err := theory.Project(p, theory.CF, 0)
	if err != nil || theory.Balanced(p) != nil || theory.CheckFamilies(locals) != nil {
		return false
	}
	if len(h.locals) > 0 && version.Accepts(locals, h.locals[len(h.locals)-1], "") != nil {
		return false
	}
	locals.Name = fmt.Sprint("v", len(h.locals)+1)
	table, tableErr := tables(append([]*theory.Context{locals}, h.locals...)...)
	if tableErr != nil || slices.ContainsFunc(h.tables, func(t *session.Protocol) bool { return t.Fingerprint == table.Fingerprint }) {
		return false
	}
	h.locals, h.tables = append(h.locals, locals), append(h.tables, table)
	h.text += randtype.ProtocolText(p)
	return true
}

func randomHistory(seed uint64, forms randtype.Forms) *history {
	random, h := rand.New(rand.NewPCG(seed, 1)), new(history)
	p := randtype.Valid(seed, randtype.Options{Forms: forms, Families: random.IntN(4) / 3, Size: 6})
	h.add(p)
	for tries, length := 0, 2+random.IntN(2); tries < 60 && len(h.locals) < length; tries++ {
		if next := randtype.MutateProtocol(random.Uint64(), p, forms); h.add(next) {
			p = next
		}
	}
	return h
}

// safe reports whether some version that a process knows is fitted by every role.
func (h *history) safe(mix map[string]int) bool {
	newest := 0
	for _, v := range mix {
		newest = max(newest, v)
	}
	return slices.ContainsFunc(h.locals[:newest+1], func(session *theory.Context) bool {
		for role, v := range mix {
			if version.Fits(role, h.locals[v], session) != nil {
				return false
			}
		}
		return true
	})
}

// beyondProof reports whether the processes cannot know that a mix is safe. Either two
// of them share only a version that is newer than both, or the opener is released.
func (h *history) beyondProof(mix map[string]int, refusal error) bool {
	for a := range mix {
		for b := range mix {
			if !h.safe(map[string]int{a: mix[a], b: mix[b]}) {
				return true
			}
		}
	}
	return strings.Contains(refusal.Error(), "the opener cannot rule out") || strings.Contains(refusal.Error(), "the opener is too old")
}

// program returns a process that plays the role at random, and counts its starts.
func (h *history) program(name string, v int, started *atomic.Int32) program {
	p := h.tables[v]
	role := slices.IndexFunc(p.Roles, func(r session.Role) bool { return r.Name == name })
	return tableProgram(p, role, func(_ context.Context, t session.Token) (session.Token, error) {
		started.Add(1)
		return play(p, role, 0, false, t)
	})
}

// check runs one session in which each role has a random version, and compares the
// handshake's verdict with the rule. It returns whether the versions differed, and the rule's.
func (h *history) check(t *testing.T, random *rand.Rand, released bool) (mixed, safe bool) {
	roles := h.locals[0].Roles
	mix, started := map[string]int{}, new(atomic.Int32)
	var programs []program
	opts := []session.Option{session.WithConnectTimeout(watchdog / 4)}
	for _, i := range random.Perm(len(roles)) {
		name, v := roles[i].Name, random.IntN(len(h.locals))
		p := h.program(name, v, started)
		p.released = released && v == 0
		mix[name], programs = v, append(programs, p)
		mixed = mixed || v != mix[programs[0].role]
		if roles[i].Family {
			opts = append(opts, session.WithMembers(name, 2))
		}
	}
	reported, outcome := meet(t, programs, opts...)
	safe = h.safe(mix)
	all := errors.Join(append(reported, outcome)...)
	// A role that joins later, or an opener that checks nothing, delays the refusal.
	checkedAtStart := !programs[0].released && len(h.locals[0].Fallible()) == 0 &&
		!slices.ContainsFunc(roles, func(r theory.Role) bool { return r.Optional })
	fault := ""
	switch {
	case errors.Is(all, context.DeadlineExceeded), errors.Is(outcome, session.ErrUnavailable), strings.Contains(fmt.Sprint(all), "not allowed in state"):
		fault = "the session went wrong"
	case safe && errors.Is(all, session.ErrRefused) && !h.beyondProof(mix, all):
		fault = "a safe session was refused"
	case !safe && checkedAtStart && (!errors.Is(outcome, session.ErrRefused) || started.Load() > 0):
		fault = "an unsafe session was not refused at its start"
	}
	if fault != "" {
		t.Errorf("%s: %v\n%s opens, with the versions %v (the first released: %t) of\n%s", fault, all, programs[0].role, mix, released, h.text)
	}
	return mixed, safe
}

func TestTheHandshakeFollowsTheRule(t *testing.T) {
	for name, forms := range map[string]randtype.Forms{"plain": 0, "all forms": randtype.AllForms} {
		t.Run(name, func(t *testing.T) {
			verdicts := map[bool]int{}
			for seed := range *seeds {
				h, random := randomHistory(seed, forms), rand.New(rand.NewPCG(seed, 2))
				for i := 0; i < 6 && len(h.locals) > 1; i++ {
					if mixed, safe := h.check(t, random, forms == 0 && i%2 == 0); mixed {
						verdicts[safe]++
					}
				}
			}
			t.Logf("%d safe mixes, and %d unsafe", verdicts[true], verdicts[false])
			if verdicts[true] == 0 || verdicts[false] == 0 {
				t.Error("both verdicts must occur")
			}
		})
	}
}
