package judge

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// The size of the sample of runs that is compared with the protocol.
const (
	sampledRuns = 40
	longestRun  = 60
)

// checkFidelity checks that seeded random runs of the space are runs of p.
func (sp *space) checkFidelity(p *theory.Protocol) error {
	random := rand.New(rand.NewPCG(1, 1))
	for range sampledRuns {
		run := sp.randomRun(random)
		for member := range sp.Members {
			if !allows(p, sp.histories(run, member)) {
				return sp.fault(Fidelity, none, run)
			}
		}
	}
	return nil
}

func (sp *space) randomRun(random *rand.Rand) (run []event) {
	for i := 0; i != none && i < len(sp.transitions) && len(sp.transitions[i]) > 0 && len(run) < longestRun; {
		tr := sp.transitions[i][random.IntN(len(sp.transitions[i]))]
		// Losses are made rare, or few runs would get far.
		if tr.fair || random.IntN(6) == 0 {
			run, i = append(run, tr.event), tr.target
		}
	}
	return run
}

// histories returns what each surviving role has done in a run. Each family is
// represented by the member with that index.
func (sys *system) histories(run []event, member int) map[string][]theory.Step {
	counts := func(p int) bool { return p == none || !sys.processes[p].Family || sys.processes[p].member == member }
	lost := map[int]bool{}
	for _, e := range run {
		switch e.kind {
		case crashes:
			lost[e.thread] = true
		case givesUp:
			lost[e.peer] = true
		}
	}
	histories := map[string][]theory.Step{}
	for _, e := range run {
		p := sys.threads[e.thread].process
		if e.kind == takesBranch && e.step.Kind != theory.KindClosed && !lost[p] && counts(p) && counts(e.peer) {
			role := sys.processes[p].Name
			histories[role] = append(histories[role], e.step)
		}
	}
	return histories
}

// allows reports whether p has a path on which the moves of each role begin with
// that role's history.
func allows(p *theory.Protocol, histories map[string][]theory.Step) bool {
	seen := map[string]bool{}
	// matched holds how much of each role's history the path to node has matched.
	var follow func(node int, matched []int) bool
	follow = func(node int, matched []int) bool {
		key := fmt.Sprint(node, matched)
		if seen[key] {
			return false
		}
		seen[key] = true
		if slices.EqualFunc(p.Roles, matched, func(r theory.Role, n int) bool { return n == len(histories[r.Name]) }) {
			return true
		}
		n := &p.Type.Nodes[node]
		for b := range n.Branches {
			step, next, fits := n.Step(b), slices.Clone(matched), true
			for i, r := range p.Roles {
				if rest := histories[r.Name][next[i]:]; step.Involves(r.Name) && len(rest) > 0 {
					fits = fits && rest[0].Action() == step.Action() && rest[0].SamePayload(step.Message)
					next[i]++
				}
			}
			if fits && follow(n.Branches[b].Next, next) {
				return true
			}
		}
		return false
	}
	return follow(0, make([]int, len(p.Roles)))
}

// checkCompleteness follows every path of p with one member of each family, and
// checks that the local types have each of its steps, and can end where it ends.
func (sys *system) checkCompleteness(p *theory.Protocol) error {
	c, seen := sys.context, map[string]bool{}
	// at holds the node of each role, or none for one that is lost.
	var follow func(node int, at []int, run []string) error
	follow = func(node int, at []int, run []string) error {
		key := fmt.Sprint(node, at)
		if seen[key] {
			return nil
		}
		seen[key] = true
		n := &p.Type.Nodes[node]
		for i, r := range c.Roles {
			if n.IsEnd() && at[i] != none {
				if local := &c.Types[i].Nodes[at[i]]; !local.IsEnd() && !local.Has(theory.KindClosed) {
					return &Fault{Completeness, r.Name, append(run, "end"), sys.Options}
				}
			}
		}
		for b := range n.Branches {
			step := n.Step(b)
			run := append(slices.Clip(run), step.String())
			sender := slices.IndexFunc(c.Roles, func(r theory.Role) bool { return r.Name == step.From })
			next := slices.Clone(at)
			if step.Kind == theory.KindLost {
				next[sender] = none
			} else if step.Kind == theory.KindMessage && at[sender] == none {
				continue // a lost role sends nothing
			}
			for i, r := range c.Roles {
				if !step.Involves(r.Name) || at[i] == none {
					continue
				}
				local := &c.Types[i].Nodes[at[i]]
				found := local.Find(step.Action())
				if found < 0 || !local.Branches[found].SamePayload(step.Message) {
					return &Fault{Completeness, r.Name, run, sys.Options}
				}
				next[i] = local.Branches[found].Next
			}
			if err := follow(n.Branches[b].Next, next, run); err != nil {
				return err
			}
		}
		return nil
	}
	return follow(0, make([]int, len(c.Roles)), nil)
}
