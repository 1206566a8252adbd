package process

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A Session is a compiled session declaration. It never changes, so its methods
// may be called concurrently.
type Session struct {
	decl  *syntax.Decl
	roles []role
	// nodes holds the processes one after another, each in source order. So an
	// edge that does not lead to a later node is a jump to an enclosing rec.
	nodes    []node
	cells    int // how many there are
	literals []*expr
	spec     *theory.Context // set by WithSorts
}

// A role is a process of the session.
type role struct {
	theory.Role
	start int // its first node
}

// A cell is the number of a variable, a literal or the result of an operation. A
// typing maps each cell to a sort, and a run maps it to a value.
type cell = int

// A form is what a process does at a node.
type form uint8

const (
	inaction    form = iota // end
	output                  // send a value
	input                   // receive a value
	selection               // send a label
	branching               // receive one of several labels
	conditional             // if
)

// A node is one step of a process.
type node struct {
	form
	role int
	// peer is the number of the role named peerName, or absent.
	peer     int
	peerName string
	// arms has the labels, or the one value, or then and else.
	arms []arm
	// expr is the value of an output or the condition of a conditional, and cell
	// is its cell or that of an input's variable.
	expr *expr
	cell cell
	// declared is the sort that an input gives its variable, or nil.
	declared *sort
	names    []theory.Name
	pos      theory.Pos
}

// absent is the peer of a node that has none, or whose peer the session lacks.
const absent = -1

// An arm is an edge to the node next. In a conditional, its syntax.Arm is nil.
type arm struct {
	*syntax.Arm
	next int
}

func (n *node) sends() bool    { return n.form == output || n.form == selection }
func (n *node) receives() bool { return n.form == input || n.form == branching }
func (n *node) hasValue() bool { return n.form == output || n.form == input }

// sendsTo reports whether n sends to m while m receives from n.
func (n *node) sendsTo(m *node) bool {
	return n.sends() && m.receives() && n.peer == m.role && m.peer == n.role
}

// arm returns the arm that has the label, or nil. A value has the empty label.
func (n *node) arm(label string) *arm {
	for i := range n.arms {
		if n.arms[i].Label == label {
			return &n.arms[i]
		}
	}
	return nil
}

// New compiles a session declaration from [syntax.Parse]. Faults of the input,
// such as an unbound variable, an unknown sort or a literal out of range, are a
// [theory.Diagnostics]. The session need not be well typed.
func New(d *syntax.Decl) (*Session, error) {
	if d.Kind != syntax.SessionDecl {
		return nil, theory.Diagnostics{fault.New(fault.Syntax, d.Name.Pos, "%s is a %s, not a session", d.Name.Text, d.Kind)}
	}
	alone := *d
	alone.Claim = syntax.Ident{}
	if _, err := syntax.Resolve(&syntax.File{Decls: []*syntax.Decl{&alone}}); err != nil {
		return nil, err
	}
	c := &compiler{Session: &Session{decl: d}, numbers: map[string]int{}}
	for i, body := range d.Bodies {
		c.numbers[body.Role.Name] = i
	}
	for _, body := range d.Bodies {
		c.roles = append(c.roles, role{body.Role, len(c.nodes)})
		c.process(body.Term, new(int))
	}
	if err := c.faults.err(); err != nil {
		return nil, err
	}
	return c.Session, nil
}

// WithSorts returns a session like s whose Run and Infer take their sorts from
// spec, as Check does, as far as the processes follow it. It is for a session
// that claims a protocol, which may be all that says that 7/2 is a float.
func (s *Session) WithSorts(spec *theory.Context) *Session {
	with := *s
	with.spec = spec
	return &with
}

// A compiler turns terms into nodes.
type compiler struct {
	*Session
	numbers   map[string]int // of the roles
	recs      scope          // maps rec names to nodes
	variables scope          // maps variables to cells
	faults    faults
}

// process compiles t and stores its node in slot. It loops over a sequence.
//
// Each input has a cell of its own. So after a jump, a name means what it meant
// at the rec, as with substitution, even if the loop has since reused it.
func (c *compiler) process(t *syntax.Term, slot *int) {
	defer c.recs.leave(len(c.recs.hidden))
	defer c.variables.leave(len(c.variables.hidden))
	for {
		n := node{role: len(c.roles) - 1, peer: absent}
		for ; t.Op == syntax.OpRec; t = t.Body {
			c.recs.bind(t.Name.Text, len(c.nodes))
			n.names = append(n.names, theory.Name{Text: t.Name.Text, Doc: t.Doc, Pos: t.Name.Pos})
		}
		if t.Op == syntax.OpJump {
			*slot = c.recs.visible[t.Name.Text]
			return
		}
		n.pos = t.Pos
		var rest []*syntax.Term
		switch t.Op {
		case syntax.OpIf:
			n.form, n.expr, n.arms = conditional, c.expr(t.Cond), make([]arm, 2)
			rest = []*syntax.Term{t.Body, t.Else}
		case syntax.OpExchange:
			c.exchange(t, &n)
			for _, a := range t.Arms {
				n.arms, rest = append(n.arms, arm{Arm: a}), append(rest, a.Next)
			}
		}
		*slot, c.nodes = len(c.nodes), append(c.nodes, n)
		if len(rest) != 1 {
			for i, next := range rest {
				c.process(next, &n.arms[i].next)
			}
			return
		}
		t, slot = rest[0], &n.arms[0].next
	}
}

func (c *compiler) exchange(t *syntax.Term, n *node) {
	n.peerName = t.From.Text + t.To.Text
	if i, ok := c.numbers[n.peerName]; ok {
		n.peer = i
	}
	switch first := t.Arms[0]; {
	case first.Value != nil:
		n.form, n.expr = output, c.expr(first.Value)
		n.cell = n.expr.cell
	case first.Label == "":
		n.form, n.cell = input, c.newCell()
		n.declared = c.declare(first, n.cell)
	case t.To.Text != "":
		n.form = selection
	default:
		n.form = branching
	}
}

// declare binds the variable of an input, and returns its written sort, if any.
func (c *compiler) declare(a *syntax.Arm, at cell) *sort {
	variable := a.Fields[0]
	switch variable.Name {
	case "true", "false":
		c.faults.add(fault.New(fault.Syntax, variable.Pos, "%s is a value, and cannot name a variable", variable.Name))
	case "_":
	default:
		c.variables.bind(variable.Name, at)
	}
	declared := sortNamed(variable.Type)
	if declared == nil && variable.Type != "" {
		d := fault.New(fault.Undefined, variable.Pos, "unknown sort %s", variable.Type)
		d.Hint = text.Suggest(variable.Type, sortNames())
		if d.Hint == "" {
			d.Hint = fmt.Sprintf("a sort is bool, string or a Go number type; write [%s] to have it inferred", variable.Name)
		}
		c.faults.add(d)
	}
	return declared
}

func (c *compiler) newCell() cell {
	c.cells++
	return c.cells - 1
}

// A scope maps the names in scope to numbers.
type scope struct {
	visible map[string]int
	hidden  []binding // what each bind replaced
}

// A binding is what a name meant before it was bound again, if it meant anything.
type binding struct {
	name  string
	value int
	bound bool
}

func (s *scope) bind(name string, value int) {
	if s.visible == nil {
		s.visible = map[string]int{}
	}
	old, bound := s.visible[name]
	s.hidden, s.visible[name] = append(s.hidden, binding{name, old, bound}), value
}

// leave undoes all but the first n binds.
func (s *scope) leave(n int) {
	for _, b := range slices.Backward(s.hidden[n:]) {
		s.visible[b.name] = b.value
		if !b.bound {
			delete(s.visible, b.name)
		}
	}
	s.hidden = s.hidden[:n]
}
