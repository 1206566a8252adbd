package syntax

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/theory"
)

// A nameTable gives the nodes of an expansion their names, from which the generator
// starts the names of states afresh. For a call of Login, they are:
//
//	Login         its first node; further copies, in source order, are Login2 and so on
//	LoginTry      its rec or where name Try; LoginAtTry if it also has a label Try
//	AfterLogin    where the caller goes on after its end
//	AfterLoginIn  where the caller goes on after its exit In
//
// So an edit inside a subprotocol renames nothing outside it. The last two are not
// given to a node that the caller has named itself.
type nameTable struct {
	// added holds the names that calls add to states.
	added map[state]theory.Name
	// taken counts the requests for each name.
	taken map[string]int
	// labels caches the labels of each subprotocol, as foldName gives them.
	labels map[*template]map[string]bool
}

func newNameTable(root *template) nameTable {
	t := nameTable{added: map[state]theory.Name{}, taken: map[string]int{}, labels: map[*template]map[string]bool{}}
	for _, n := range root.nodes {
		for _, name := range n.Names {
			t.taken[name.Text] = 1
		}
	}
	return t
}

// nameFrame names f, and the states at which its call begins and goes on. The frame
// that f is entered from must have been named.
func (t *nameTable) nameFrame(f *frame) {
	caller := f.from.in
	if caller == nil {
		return
	}
	c := caller.callAt[f.from.node]
	if c == nil { // an each block
		f.name = caller.name
		return
	}
	f.name = c.Name.Text
	for base := f.name; t.taken[f.name] > 0; {
		t.taken[base]++
		f.name = base + strconv.Itoa(t.taken[base])
	}
	t.taken[f.name] = 1
	t.added[state{f, 0}] = theory.Name{Text: f.name, Doc: c.callee.decl.Doc, Pos: c.Name.Pos}

	after := func(node int, exit Ident) {
		s := state{caller, node}
		if _, named := t.added[s]; !named && !caller.leaves(node) && caller.nodes[node].Names == nil {
			t.added[s] = theory.Name{Text: "After" + capitalize(f.name) + capitalize(exit.Text), Pos: exit.Pos}
		}
	}
	after(c.afterEnd(), Ident{Pos: c.Pos})
	for _, exit := range c.Exits {
		node, _ := c.afterExit(exit.Name.Text)
		after(node, exit.Name)
	}
}

// of returns the names of a node, given the states that lead to it.
func (t *nameTable) of(states []state) (names []theory.Name) {
	for _, s := range states {
		if s.node == leaveNode {
			continue
		}
		if name, ok := t.added[s]; ok {
			names = append(names, name)
		}
		for _, name := range s.in.nodes[s.node].Names {
			if s.in.name != "" {
				name.Text = t.innerName(s.in, name.Text)
			}
			names = append(names, name)
		}
	}
	return names
}

// innerName returns the name that a rec or where name has in the frame of a call. The
// generator calls the message Try of the state Login "LoginTry" too, so a name that
// is also a label gets "At" in between.
func (t *nameTable) innerName(f *frame, name string) string {
	labels := t.labels[f.template]
	if labels == nil {
		labels = map[string]bool{}
		for _, n := range f.nodes {
			for _, b := range n.Branches {
				if b.Message != nil {
					labels[foldName(b.Label)] = true
				}
			}
		}
		t.labels[f.template] = labels
	}
	if labels[foldName(name)] {
		return f.name + "At" + capitalize(name)
	}
	return f.name + capitalize(name)
}

// foldName removes the differences between words that may vanish in a Go name.
func foldName(word string) string { return strings.ToLower(strings.ReplaceAll(word, "_", "")) }

func capitalize(word string) string {
	if word == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(word)
	return string(unicode.ToUpper(first)) + word[size:]
}
