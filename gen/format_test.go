package gen_test

import (
	"math/rand/v2"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/test/randcomment"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Package syntax tests far more cases, but compares only the docs in the trees.
func TestFormattingKeepsTheGeneratedCode(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, src := range []string{
		"protocol Shop(buyer, seller) = rec Browse. buyer -> seller { Ask(item string, n int): seller -> buyer [int]; Browse, Buy: Pay }" +
			" where Pay = seller -> buyer { Paid: end, Declined: buyer -> seller: Sorry; end }",
		"subprotocol Job(h, w) = h -> w: Go(id int); w -> h { Done: end, if lost: end }" +
			" protocol Pool(h, w[], a?, b?) = each w { do Job(h, w) }; choice { h -> a: X; end, h -> b { Y: end, Z: end } }",
		"context Pair { a = rec Ask. b ! { More(n int): Ask, Stop: end } b = rec Serve. a ? { More(n int): Serve, Stop: end } }",
	} {
		for range 15 {
			commented := randcomment.Add(src, random)
			f, err := syntax.Parse("p.mpst", []byte(commented))
			if err != nil {
				t.Fatalf("%v\nin:\n%s", err, commented)
			}
			before, after := generate(t, commented, "", spec.GenOptions{}), generate(t, string(syntax.Format(f)), "", spec.GenOptions{})
			if diff := cmp.Diff(string(before), string(after)); diff != "" {
				t.Fatalf("formatting changes the code (-before +after):\n%s\nof:\n%s", diff, commented)
			}
		}
	}
}
