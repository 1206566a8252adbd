package syntax_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// names returns every name in f, with its position.
func names(f *syntax.File) (all []syntax.Ident) {
	addRoles := func(roles ...theory.Role) {
		for _, r := range roles {
			all = append(all, syntax.Ident{Text: r.Name, Pos: r.Pos})
		}
	}
	var walk func(*syntax.Term)
	walk = func(t *syntax.Term) {
		all = append(all, t.Name, t.From, t.To)
		addRoles(t.Roles...)
		for _, arm := range t.Arms {
			all = append(all, syntax.Ident{Text: arm.Label, Pos: arm.Pos})
			walk(arm.Next)
		}
		for _, exit := range t.Exits {
			all = append(all, exit.Name)
			walk(exit.Term)
		}
		for _, option := range t.Options {
			walk(option)
		}
		switch {
		case t.Op == syntax.OpRec:
			walk(t.Body)
		case t.Op == syntax.OpIf:
			walk(t.Body)
			walk(t.Else)
		case t.Op == syntax.OpEach:
			walk(t.Body)
			walk(t.Next)
		case t.Op == syntax.OpDo && t.Exits == nil:
			walk(t.Next)
		}
	}
	for _, d := range f.Decls {
		if !d.Bare {
			all = append(all, d.Name, d.Claim)
		}
		addRoles(d.Roles...)
		for _, b := range d.Bodies {
			addRoles(b.Role)
			walk(b.Term)
			for _, w := range b.Where {
				all = append(all, w.Name)
				walk(w.Term)
			}
		}
	}
	return slices.DeleteFunc(all, func(name syntax.Ident) bool { return name.Text == "" })
}

// checkPartial checks that a tree with errors has no nil term, and can be loaded.
func checkPartial(t *testing.T, f *syntax.File) *syntax.Program {
	names(f)
	program, _ := syntax.Load(f, nil)
	for _, def := range program.Definitions {
		if def.Decl.Invalid || slices.Contains(typesOf(def), nil) {
			t.Fatalf("%s has an error, but is defined", def.Decl.Name.Text)
		}
	}
	return program
}

func definedNames(program *syntax.Program) string {
	var list []string
	for _, def := range program.Definitions {
		list = append(list, def.Decl.Name.Text)
	}
	return strings.Join(list, " ")
}

// The declaration in the middle is cut off at every character, as while it is typed.
func TestAnErrorLeavesTheOtherDeclarations(t *testing.T) {
	const before = "subprotocol Ask(a, b) = a -> b { Ja: return Ok }\nprotocol First = do Ask(x, y) { Ok }\n"
	const after = "\nprotocol Last(é, ü) = μt. é → ü: Größe(n int); t\ncontext Views : Last { é = rec t. ü ! Größe(n int); t }\n"
	for _, typed := range []string{
		"protocol P(h, w[], c?) = each w { h -> w: Job(ids []int, tag struct{A int \"x\"}) };\n" +
			"do Ask(h, c) { Ok: choice { h -> c { A: R, if lost: end }, h -> w: B } } where R = rec t. h -> c [int]; t",
		"context C : First { x? = choice { y ? A; R, end } where R = y ! { B, C } y[] = each z { z ! D } }",
		"session S { a = if x > 1 then b ! [f(\"s\")]; end else b ? { X: a ? [n int] } }",
	} {
		for cut := len("protocol "); cut <= len(typed); cut++ {
			src := before + typed[:cut] + after
			f, _ := syntax.ParsePartial("p.mpst", []byte(src))
			got := definedNames(checkPartial(t, f))
			if !strings.HasPrefix(got, "First ") || !strings.HasSuffix(got, " Last Views") {
				t.Errorf("%q: only %s are defined", typed[:cut], got)
			}
			lines := strings.Split(src, "\n")
			for _, name := range names(f) {
				if at := string([]rune(lines[name.Pos.Line-1])[name.Pos.Column-1:]); !strings.HasPrefix(at, name.Text) {
					t.Errorf("%q: %s is not at %v", typed[:cut], name.Text, name.Pos)
				}
			}
		}
	}
}

func TestAnErrorSpreadsOnlyToWhatDependsOnIt(t *testing.T) {
	f, err := syntax.ParsePartial("p.mpst", []byte(`subprotocol Bad(a, b) = a -> : X
protocol Calls = do Bad(a, b)
context Claims : Calls { a = end }
protocol Good = a -> b: X`))
	if got, _ := errors.AsType[theory.Diagnostics](err); len(got) != 1 {
		t.Errorf("want one syntax error, got %v", err)
	}
	if program, err := syntax.Load(f, nil); err != nil || definedNames(program) != "Good" {
		t.Errorf("got %q and the error %v", definedNames(program), err)
	}
}
