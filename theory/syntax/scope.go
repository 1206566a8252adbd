package syntax

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// This file resolves the rec and where names of one body.

// A binding is a rec or where name. It stands for a node or, if its term is just a
// jump, for another name.
type binding struct {
	name  theory.Name
	node  int
	alias *binding
	// guards is the number of statements before a rec, and -1 for a where name. A
	// jump with as many before it would repeat the loop with nothing happening.
	guards int
	block  *Term    // the each block that a rec is in, if any
	hides  *binding // the binding of the same name that was in scope before
	onPath bool     // followAliases has passed it
}

// A jump is a use of a name.
type jump struct {
	name    Ident
	to      *binding   // nil if the name is not in scope
	slot    *int       // must hold the node of the name
	aliases []*binding // the names whose term is this jump
	block   *Term      // the each block that the jump is in, if any
}

func (b *builder) bind(name Ident, doc string, guards int) *binding {
	x := &binding{name: theory.Name{Text: name.Text, Doc: doc, Pos: name.Pos}, guards: guards, block: b.block, hides: b.scope[name.Text]}
	b.scope[name.Text] = x
	b.bindings = append(b.bindings, x)
	return x
}

// unbind takes the rec names of a sequence out of scope.
func (b *builder) unbind(recs []*binding) {
	for _, x := range slices.Backward(recs) {
		b.scope[x.name.Text] = x.hides
		if x.hides == nil {
			delete(b.scope, x.name.Text)
		}
	}
}

func (b *builder) bindWhereNames() {
	for _, w := range b.body.Where {
		if first := b.bind(w.Name, w.Doc, -1).hides; first != nil {
			d := b.faults.Errorf(fault.Duplicate, w.Name.Pos, "%s is defined twice, first on line %d", w.Name.Text, first.name.Pos.Line)
			fault.Relate(d, first.name.Pos, "the first definition")
		}
	}
}

// jump records a use of a name, with the arguments of sequence.
func (b *builder) jump(name Ident, slot *int, pending []*binding, guards int) {
	switch to := b.scope[name.Text]; {
	case to == nil && !b.inWhere:
		b.undefined(name, maps.Keys(b.scope))
	case to != nil && to.guards == guards:
		b.faults.Unguarded(name.Pos, name.Text)
	default:
		b.jumps = append(b.jumps, jump{name, to, slot, pending, b.block})
	}
}

func (b *builder) undefined(name Ident, known iter.Seq[string]) {
	d := b.faults.Errorf(fault.Undefined, name.Pos, "%s is not defined", name.Text)
	if !b.faults.Stopped() {
		d.Hint = cmp.Or(jumpHints[name.Text], "define it with an enclosing rec, or with where")
		fault.Suggest(d, name.Text, append(slices.Sorted(known), "end"))
	}
}

// resolveJumps gives each name and each jump its node. A jump in a where part
// whose name was not in scope goes to the one rec of the body that has the name.
func (b *builder) resolveJumps() {
	known := b.faults.Count()
	byName := map[string][]*binding{}
	for _, x := range b.bindings {
		byName[x.name.Text] = append(byName[x.name.Text], x)
	}
	for i := range b.jumps {
		j := &b.jumps[i]
		switch recs := byName[j.name.Text]; {
		case j.to != nil:
			b.checkStaysInBlock(j)
		case len(recs) == 0:
			b.undefined(j.name, maps.Keys(byName))
			continue
		case len(recs) > 1:
			d := b.faults.Errorf(fault.Undefined, j.name.Pos, "%s is ambiguous: more than one rec has that name", j.name.Text)
			d.AddNote(recs[0].name.Pos, "one is here")
			d.AddNote(recs[1].name.Pos, "another is here")
			d.Hint = "give each rec its own name"
			continue
		default:
			j.to = recs[0]
		}
		for _, x := range j.aliases {
			x.alias = j.to
		}
	}
	for _, x := range b.bindings {
		b.followAliases(x)
	}
	if b.faults.Count() > known || len(b.nodes) == 0 {
		return
	}
	for _, j := range b.jumps {
		*j.slot = j.to.node
	}
	for _, x := range b.bindings {
		b.nodes[x.node].Names = append(b.nodes[x.node].Names, x.name)
	}
}

// checkStaysInBlock refuses a jump from inside an each block to a rec around it.
func (b *builder) checkStaysInBlock(j *jump) {
	if isRec := j.to.guards >= 0; isRec && j.to.block != j.block {
		d := b.faults.Errorf(fault.Each, j.name.Pos, "a jump to %s would leave the each block", j.name.Text)
		d.AddNote(j.block.Pos, "the block begins here")
		d.Hint = "end the member's turn with end, and jump after the block, as in: each " + j.block.Name.Text + " { ... }; " + j.name.Text
	}
}

// followAliases finds the node of a name that stands for another name.
func (b *builder) followAliases(x *binding) {
	var path []*binding
	for ; x.alias != nil; x = x.alias {
		if x.onPath {
			b.faults.Unguarded(x.name.Pos, x.name.Text)
			break
		}
		x.onPath = true
		path = append(path, x)
	}
	for _, y := range path {
		y.node, y.alias = x.node, nil
	}
}
