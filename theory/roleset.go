package theory

import "slices"

// A roleSet is a set of the numbers of roles, with one bit for each. No method
// changes a set, so sets may share memory.
type roleSet []uint64

// newRoleSet returns the set of the members, out of that many roles.
func newRoleSet(roles int, members ...int32) roleSet {
	s := make(roleSet, roles/64+1)
	for _, role := range members {
		s[role/64] |= 1 << (role % 64)
	}
	return s
}

func (s roleSet) has(role int32) bool { return s[role/64]>>(role%64)&1 != 0 }

// hasAll reports whether o is a subset of s.
func (s roleSet) hasAll(o roleSet) bool {
	for i, word := range o {
		if word&^s[i] != 0 {
			return false
		}
	}
	return true
}

// with returns s with one more role.
func (s roleSet) with(role int32) roleSet {
	if !s.has(role) {
		s = slices.Clone(s)
		s[role/64] |= 1 << (role % 64)
	}
	return s
}

// intersect returns the roles that are in both s and o.
func (s roleSet) intersect(o roleSet) roleSet {
	s = slices.Clone(s)
	for i := range s {
		s[i] &= o[i]
	}
	return s
}
