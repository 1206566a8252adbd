package process_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

var (
	someSorts  = []string{"int", "uint", "float64", "bool", "string"}
	someLabels = []string{"Go", "Stop", "Retry"}
)

// A sample is the source of a random session, and the projection that it was
// written from. Unless it has slips, it follows that projection.
type sample struct {
	source string
	spec   *theory.Context
	slips  int
}

func newSample(t *testing.T, seed uint64) sample {
	w := &writer{Rand: rand.New(rand.NewPCG(seed, 1)), careless: seed%3 != 0}
	sorts := strings.NewReplacer("int", w.pick(someSorts...), "string", w.pick(someSorts...))
	p := definition(t, sorts.Replace(randtype.ProtocolText(randtype.Valid(seed, randtype.Options{Size: 6})))).Protocol
	spec := must(theory.Project(p, theory.CF, 0))
	source := "session S {\n"
	for i, r := range spec.Roles {
		w.role, w.local, w.spare = r.Name, spec.Types[i], 4
		source += "\t" + r.Name + " = " + w.process(0, map[int]string{}, map[string]string{}) + "\n"
	}
	return sample{source + "}\n", spec, w.slips}
}

// A writer writes a process for a local type. It uses subsumption, unrolls
// loops, reuses variables' names and branches where it need not.
type writer struct {
	*rand.Rand
	role     string
	local    *theory.Type
	spare    int // how many more times it may write a part twice
	recs     int
	careless bool
	slips    int
}

func (w *writer) pick(from ...string) string { return from[w.IntN(len(from))] }

func (w *writer) slip() bool {
	if !w.careless || w.IntN(25) != 0 {
		return false
	}
	w.slips++
	return true
}

func (w *writer) twice() bool {
	if w.spare == 0 || w.IntN(5) != 0 {
		return false
	}
	w.spare--
	return true
}

// process writes node at. Recs names the nodes above, and vars has the sorts in scope.
func (w *writer) process(at int, recs map[int]string, vars map[string]string) string {
	if w.twice() {
		return w.conditional(vars, w.process(at, recs, vars), w.process(at, recs, vars))
	}
	if w.slip() {
		at = w.IntN(len(w.local.Nodes))
	}
	n := &w.local.Nodes[at]
	if n.IsEnd() {
		return "end"
	}
	if recs[at] != "" && !w.twice() {
		return recs[at]
	}
	w.recs++
	recs = maps.Clone(recs)
	recs[at] = fmt.Sprint("X", w.recs)
	if n.From == w.role {
		return "rec " + recs[at] + ". " + w.send(n, recs, vars)
	}
	return "rec " + recs[at] + ". " + w.receive(n, recs, vars)
}

func (w *writer) conditional(vars map[string]string, then, otherwise string) string {
	return fmt.Sprintf("if either(rand() < 0.5, %s) then %s else %s", w.expr("bool", vars, 1), then, otherwise)
}

func (w *writer) send(n *theory.Node, recs map[int]string, vars map[string]string) (term string) {
	for _, i := range w.Perm(len(n.Branches))[:1+w.IntN(len(n.Branches))] {
		b, one := n.Branches[i], ""
		if b.Label != "" && w.slip() {
			one = n.To + " ! " + w.pick(someLabels...) + "; "
		} else if b.Label != "" {
			one = n.To + " ! " + b.Label + "; "
		}
		for _, f := range b.Fields {
			one += n.To + " ! [" + w.expr(f.Type, vars, 2) + "]; "
		}
		if one += w.process(b.Next, recs, vars); term != "" {
			one = w.conditional(vars, one, term)
		}
		term = one
	}
	return term
}

func (w *writer) receive(n *theory.Node, recs map[int]string, outer map[string]string) string {
	var arms []string
	for _, b := range n.Branches {
		term, vars := "", maps.Clone(outer)
		for _, f := range b.Fields {
			name := w.pick("x", "y")
			vars[name] = f.Type
			term += n.From + " ? [" + name + w.pick("", "", " "+f.Type) + "]; "
		}
		if term += w.process(b.Next, recs, vars); b.Label == "" {
			return term
		}
		if len(arms) == 0 || !w.slip() {
			arms = append(arms, b.Label+": "+term)
		}
	}
	if w.IntN(2) == 0 {
		// Nobody sends this label, so its sorts must not reach the peer.
		unused := n.From + " ! [" + w.expr(w.pick(someSorts...), outer, 1) + "]"
		arms = append(arms, "Unused: "+w.pick("end", unused, unused, n.From+" ? [z "+w.pick(someSorts...)+"]"))
	}
	return n.From + " ? { " + strings.Join(arms, ", ") + " }"
}

func (w *writer) expr(sort string, vars map[string]string, depth int) string {
	if w.IntN(4) == 0 && w.slip() {
		sort = w.pick(someSorts...)
	}
	if depth == 0 || w.IntN(3) == 0 {
		leaves := slices.Clone(map[string][]string{
			"int": {"0", "-3", "9223372036854775807"}, "uint": {"0", "2", "1e3"}, "float64": {"0", "-1", "0.5", "rand()"},
			"bool": {"true", "false"}, "string": {`""`, `"s"`},
		}[sort])
		for _, name := range []string{"x", "y"} {
			if vars[name] == sort {
				leaves = append(leaves, name, name, name)
			}
		}
		return w.pick(leaves...)
	}
	form := w.pick("(%s + %s)", "(%s - %s)", "(%s * %s)", "(%s / %s)")
	switch {
	case w.IntN(5) == 0:
		form = "either(%s, %s)"
	case sort == "string":
		form = "(%s + %s)"
	case sort == "float64" && w.IntN(3) == 0:
		form = "sqrt(%s - %s)"
	case sort == "bool" && w.IntN(2) == 0:
		form = w.pick("(%s && !%s)", "(%s || %s)", "(%s != %s)")
	case sort == "bool":
		form, sort = w.pick("(%s < %s)", "(%s == %s)"), w.pick("int", "uint", "float64", "string")
	}
	return fmt.Sprintf(form, w.expr(sort, vars, depth-1), w.expr(sort, vars, depth-1))
}
