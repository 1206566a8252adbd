package syntax_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// An activation is an entry of a call stack: the plain meaning of do and each, which
// the graphs are compared with.
type activation struct {
	term   *syntax.Term
	decl   *syntax.Decl
	roles  map[string]string // nil in the protocol
	recs   map[string]*syntax.Term
	caller *activation // its term is the do or each that is running
}

func (a activation) at(t *syntax.Term) activation {
	a.term = t
	return a
}

func (a activation) role(name string) string {
	if a.roles == nil {
		return name
	}
	return a.roles[name]
}

// moves returns what can happen next, and the activation after each.
func (a activation) moves(subprotocols map[string]*syntax.Decl) map[theory.Action]activation {
	t, moves := a.term, map[theory.Action]activation{}
	switch t.Op {
	case syntax.OpRec:
		a.recs[t.Name.Text] = t
		return a.at(t.Body).moves(subprotocols)
	case syntax.OpJump:
		if t.Name.Text == "Part" {
			return a.at(a.decl.Bodies[0].Where[0].Term).moves(subprotocols)
		}
		return a.at(a.recs[t.Name.Text]).moves(subprotocols)
	case syntax.OpDo:
		callee := activation{decl: subprotocols[t.Name.Text], roles: map[string]string{}, recs: a.recs, caller: &a}
		for i, param := range callee.decl.Roles {
			callee.roles[param.Name] = a.role(t.Roles[i].Name)
		}
		return callee.at(callee.decl.Bodies[0].Term).moves(subprotocols)
	case syntax.OpReturn:
		call := a.caller.term
		if i := slices.IndexFunc(call.Exits, func(e *syntax.Exit) bool { return e.Name.Text == t.Name.Text }); i >= 0 {
			return a.caller.at(call.Exits[i].Term).moves(subprotocols)
		}
		return a.caller.at(t).moves(subprotocols)
	case syntax.OpEach:
		inside := a.at(t.Body)
		inside.caller = &a
		moves[theory.Action{Kind: theory.KindEnter}] = inside
	case syntax.OpEnd:
		switch {
		case a.caller == nil:
		case a.caller.term.Op == syntax.OpEach:
			moves[theory.Action{Kind: theory.KindLeave}] = a.caller.at(a.caller.term.Next)
		case a.caller.term.Exits != nil:
			return a.caller.at(t).moves(subprotocols)
		default:
			return a.caller.at(a.caller.term.Next).moves(subprotocols)
		}
	default:
		for _, option := range append(slices.Clip(t.Options), t) {
			for _, arm := range option.Arms {
				moves[theory.Action{Kind: arm.Kind, From: a.role(option.From.Text), To: a.role(option.To.Text), Label: arm.Label}] = a.at(arm.Next)
			}
		}
	}
	return moves
}

// A randomSource writes terms that parse, but often break some other rule.
type randomSource struct {
	*rand.Rand
	recs    int
	inSub   bool
	hasPart bool
}

func (r *randomSource) term(depth int, recs []string) string {
	pair := [][2]string{{"a", "b"}, {"a", "b"}, {"b", "a"}}[r.IntN(3)]
	next := func() string { return r.term(depth-1, recs) }
	call := fmt.Sprintf("do S%d(%s, %s)", r.IntN(2), pair[0], pair[1])
	kind := r.IntN(10)
	if depth == 0 {
		leaves := append(slices.Clip(recs), "end", "end", "Part")
		if r.inSub {
			leaves = append(leaves, "return X", "return Y", call)
		}
		leaf := leaves[r.IntN(len(leaves))]
		r.hasPart = r.hasPart || leaf == "Part"
		return leaf
	}
	switch {
	case kind == 0:
		r.recs++
		name := fmt.Sprint("R", r.recs)
		return fmt.Sprintf("rec %s. a -> b: M; %s", name, r.term(depth-1, append(slices.Clip(recs), name)))
	case kind == 1:
		return "each b { b -> a: In; " + r.term(depth-1, nil) + " }; " + next()
	case kind == 2:
		return "choice { a -> b: L; " + next() + ", a -> b { N: " + next() + " } }"
	case kind < 7 && !r.inSub || kind == 3:
		return call + []string{"; " + next(), " { X: " + next() + " }", " { X: " + next() + ", Y: " + next() + " }"}[r.IntN(3)]
	}
	return fmt.Sprintf("%s -> %s { if lost: %s, M%d: %s }", pair[0], pair[1], next(), r.IntN(9), next())
}

func (r *randomSource) decl(head string, inSub bool) string {
	r.inSub, r.hasPart = inSub, false
	src := head + " = a -> b: Hi; " + r.term(1+r.IntN(2), nil)
	if r.hasPart {
		src += " where Part = b -> a: P; " + r.term(r.IntN(2), nil)
	}
	return src + "\n"
}

func TestInliningKeepsTheMeaningOfACallStack(t *testing.T) {
	r := &randomSource{Rand: rand.New(rand.NewPCG(1, 2))}
	seen := map[theory.Kind]int{}
	for range 200 * *rounds {
		src := r.decl("protocol P(a, b[])", false) + r.decl("subprotocol S0(a, b)", true) + r.decl("subprotocol S1(a, b)", true)
		f, err := syntax.Parse("p.mpst", []byte(src))
		if err != nil {
			t.Fatalf("%v\nin:\n%s", err, src)
		}
		program, _ := syntax.Load(f, nil)
		if len(program.Definitions) == 0 {
			continue
		}
		reprint(t, program.Definitions[0])
		for range 10 {
			if err := compareRun(f, program.Definitions[0].Protocol.Type, r.Rand, seen); err != nil {
				t.Fatalf("%v\nin:\n%s", err, src)
			}
		}
	}
	if seen[theory.KindLeave] < 100 || seen[theory.KindLost] < 100 {
		t.Errorf("too few steps of some kind were compared: %v", seen)
	}
}

// compareRun follows a random run of the first declaration of f, and checks that
// its graph offers the same steps as the call stack does. It counts them in seen.
func compareRun(f *syntax.File, graph *theory.Type, random *rand.Rand, seen map[theory.Kind]int) error {
	subprotocols := map[string]*syntax.Decl{"S0": f.Decls[1], "S1": f.Decls[2]}
	a := activation{term: f.Decls[0].Bodies[0].Term, decl: f.Decls[0], recs: map[string]*syntax.Term{}}
	n := &graph.Nodes[0]
	for step := range 30 {
		moves := a.moves(subprotocols)
		if len(moves) != len(n.Branches) {
			return fmt.Errorf("step %d: the source has %d moves, and the graph %d", step, len(moves), len(n.Branches))
		}
		if n.IsEnd() {
			break
		}
		i := random.IntN(len(n.Branches))
		action := n.Step(i).Action()
		if action.Kind == theory.KindEnter || action.Kind == theory.KindLeave {
			action.From, action.To = "", ""
		}
		next, ok := moves[action]
		if !ok {
			return fmt.Errorf("step %d: the source does not have %v", step, action)
		}
		seen[action.Kind]++
		a, n = next, &graph.Nodes[n.Branches[i].Next]
	}
	return nil
}
