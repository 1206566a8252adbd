package version

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// An Order says when to replace the processes of each role, so that every mix of
// old and new processes on the way may start a session. Read backwards, it is the
// order of a rollback.
type Order struct {
	// Stages lists the roles to deploy, one stage after another. The roles of one
	// stage may go in any order or together, but all their processes must be new
	// before the next stage begins.
	Stages [][]string
	// AnyTime lists the roles that may be deployed during any stage.
	AnyTime []string
}

// String returns the order in words, such as "server first, then client".
func (o *Order) String() string {
	if len(o.Stages) < 2 {
		return "in any order"
	}
	text := list(o.Stages[0]) + " first"
	for _, stage := range o.Stages[1:] {
		text += ", then " + list(stage)
	}
	if len(o.AnyTime) > 0 {
		text += "; " + list(o.AnyTime) + " at any time"
	}
	return text
}

// Deploy returns an order in which to replace the processes of the version old by
// those of next, or an error that says why there is none.
//
// First come the roles whose new code fits the old version, while sessions still
// follow the old one. Last come the roles whose old code fits the new version,
// when sessions follow the new one. A role with neither property can go between
// the two, since each session then follows the version of that role's process.
// That does not work for two such roles, or for the members of a family.
func Deploy(old, next *theory.Context) (*Order, error) {
	if d := SameRoles(next, old); d != nil {
		return nil, errors.New(d.Message)
	}
	oldTypes := map[string]*theory.Type{}
	for i, r := range old.Roles {
		oldTypes[r.Name] = old.Types[i]
	}
	order := new(Order)
	var first, between, last []string
	var family string
	for i, r := range next.Roles {
		newFitsOld := typeFits(r.Name, next.Types[i], oldTypes[r.Name]) == nil
		oldFitsNew := typeFits(r.Name, oldTypes[r.Name], next.Types[i]) == nil
		switch {
		case newFitsOld && oldFitsNew:
			order.AnyTime = append(order.AnyTime, r.Name)
		case newFitsOld:
			first = append(first, r.Name)
		case oldFitsNew:
			last = append(last, r.Name)
		default:
			between = append(between, r.Name)
			if r.Family {
				family = r.Name
			}
		}
	}
	switch {
	case len(between) > 1:
		return nil, fmt.Errorf("%s would have to be replaced at the same instant", list(between))
	case family != "":
		return nil, fmt.Errorf("all members of %s would have to be replaced at the same instant", family)
	}
	for _, stage := range [][]string{first, between, last} {
		if len(stage) > 0 {
			order.Stages = append(order.Stages, stage)
		}
	}
	return order, nil
}

// list returns "a", "a and b" or "a, b and c".
func list(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}
