package gen_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

var (
	randomProtocols = flag.Uint64("protocols", 40, "how many random protocols to run under the race detector")
	firstSeed       = flag.Uint64("seed", 0, "the seed of the first of them")
)

// driverModule returns a folder with testdata/driver.go and the code of each source,
// and the protocols of the sources.
func driverModule(t *testing.T, sources []string) (dir string, globals []*theory.Protocol) {
	dir = gotest.Module(t)
	write(t, dir, "driver.go", []byte(read(t, "testdata/driver.go")))
	list := "package main\n\nvar runs = []any{\n"
	for i, src := range sources {
		f, err := spec.Load(spec.Source{Name: "p.mpst", Bytes: []byte(src)}, spec.Options{})
		if err != nil {
			t.Fatal(err)
		}
		p, _ := f.Decls[0].Global()
		prefix := fmt.Sprintf("N%dN", i)
		write(t, dir, prefix+".go", generate(t, src, prefix, spec.GenOptions{AllowUnbalanced: true}))
		globals, list = append(globals, p), list+"Run"+prefix+p.Name+",\n"
	}
	write(t, dir, "runs.go", []byte(list+"}\n"))
	return dir, globals
}

// A session is a line that the driver prints.
type session struct {
	Protocol, Seed, Members int
	Finished, Disturbed     bool
	Run                     [][3]string
	Moves                   map[string][]string
}

func sessions(t *testing.T, output string) (list []session) {
	for line := range strings.Lines(output) {
		var s session
		if err := json.Unmarshal([]byte(line), &s); err != nil {
			t.Fatal(err)
		}
		list = append(list, s)
	}
	return list
}

// The driver itself fails on a hang, a leak, a race or a failure with no cause.
func TestRandomProtocolsWithEveryFormRun(t *testing.T) {
	t.Parallel()
	sources := []string{
		"protocol P(a, b?, c?) = rec L. choice { a -> b: Get; b -> a: V; L, a -> c: Get; c -> a: V; L, a -> b: Bye }",
		"protocol P(a, b, c?) = a -> b { x: a -> c [int]; a -> c [int]; end, y: a -> c [int]; end }",
		"protocol P(a, b, c) = a -> b { x: a -> c: v; c -> b: go; b -> c: v, y: b -> c: v; c -> a: go; a -> c: v }",
		"protocol P(a, w[]) = rec L. a -> w { again: each w { w -> a { x: end, y: a -> w: z } }; L, stop: end }",
		"protocol P(a, w[]) = each w { rec L. w -> a { x: L, y: L } }",
	}
	for i := range *randomProtocols {
		seed := *firstSeed + i
		forms := []randtype.Forms{randtype.AllForms, randtype.Receivers | randtype.Optional, randtype.Each | randtype.Losses, randtype.Losses}[seed%4]
		sources = append(sources, randtype.ProtocolText(randtype.Valid(seed, randtype.Options{Size: 10, Sharing: seed%3 == 0, Forms: forms})))
	}
	dir, globals := driverModule(t, sources)
	args := []string{"run", "-gcflags=-N -l", ".", "-vary", "-seeds=32"}
	if strings.TrimSpace(gotest.Go(t, dir, "env", "CGO_ENABLED")) == "1" {
		args = slices.Insert(args, 1, "-race")
	}
	locals := make([]*theory.Context, len(globals))
	for i, p := range globals {
		locals[i], _ = theory.Project(p, theory.CF, 0)
	}
	seen := map[string]int{}
	for _, s := range sessions(t, gotest.Go(t, dir, args...)) {
		if err := s.replay(locals[s.Protocol], seen); err != nil {
			t.Fatalf("%v\n%+v\n%s", err, s, sources[s.Protocol])
		}
	}
	t.Log(seen)
	for _, what := range []string{"closed", "if lost", "survived a loss", "several senders", "several receivers", "each of 1", "each of 2", "each of 3", "each of 4"} {
		if seen[what] < 3 {
			t.Errorf("%q came up only %d times", what, seen[what])
		}
	}
}

// replay checks that the methods which each role called spell a path of its local
// type. If nothing disturbed the session, the path must reach the end, and the
// messages that the roles took must be those that the observer saw. It counts in seen
// which forms came up.
func (s *session) replay(c *theory.Context, seen map[string]int) error {
	taken, observed := map[string]int{}, map[string]int{}
	for name, moves := range s.Moves {
		role, _, _ := strings.Cut(name, "[")
		nodes, at, body := c.Type(role).Nodes, 0, -1
		for i, move := range moves {
			node := &nodes[at]
			if move == "Member" || move == "Done" {
				if moves[i-1] != "Each" && !node.Has(theory.KindLeave) {
					return fmt.Errorf("%s left a block early, at move %d", name, i)
				}
				at = body
				if move == "Done" {
					at, body = node.Branches[0].Next, -1
				}
				continue
			}
			branch := branchOf(role, node, move)
			if branch < 0 {
				return fmt.Errorf("move %d of %s, %s, is not in its type", i, name, move)
			}
			at = node.Branches[branch].Next
			switch step := node.Step(branch); {
			case step.Kind == theory.KindEnter:
				body = at
				seen[fmt.Sprint("each of ", s.Members)]++
			case step.Kind != theory.KindMessage:
				seen[step.Kind.String()]++
			case step.To == role:
				isFamily := slices.ContainsFunc(c.Roles, func(r theory.Role) bool { return r.Name == step.From && r.Family })
				count := 1
				if isFamily && body < 0 {
					count = s.Members
				}
				taken[step.From+" "+name+" "+step.Label] += count
			}
			if len(node.Peers(role)) > 1 {
				seen[map[bool]string{true: "several receivers", false: "several senders"}[node.From == role]]++
			}
		}
		if s.Finished && !s.Disturbed && !nodes[at].IsEnd() {
			return fmt.Errorf("%s returned before its end", name)
		}
		if s.Finished && slices.Contains(moves, "RecvLost") {
			seen["survived a loss"]++
		}
	}
	for _, m := range s.Run {
		from, _, _ := strings.Cut(m[0], "[")
		observed[from+" "+m[1]+" "+m[2]]++
	}
	if s.Finished && !s.Disturbed && !maps.Equal(taken, observed) {
		return fmt.Errorf("the roles took %v, and the observer saw %v", taken, observed)
	}
	return nil
}

// branchOf returns the branch of a node that the driver's name of a move means, or -1.
func branchOf(role string, node *theory.Node, move string) int {
	for i := range node.Branches {
		step := node.Step(i)
		names := map[theory.Kind][]string{theory.KindLost: {"RecvLost"}, theory.KindClosed: {"RecvClosed"}, theory.KindEnter: {"Each"}}[step.Kind]
		switch {
		case step.Kind != theory.KindMessage:
		case step.From == role:
			names = []string{"Send" + step.Label, "Send" + step.Label + "To" + step.To}
		case step.Label == "":
			names = []string{"Recv", "RecvValue"}
		default:
			names = []string{"Recv" + step.Label, "Recv" + step.Label + "From" + step.From}
		}
		if slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, move) }) {
			return i
		}
	}
	return -1
}
