package theory

import (
	"iter"
	"math/bits"
)

// A vector is a state of a context, packed into words. Each role has its position
// and, above it, a ready bit, which a search uses to find quickly who can move. A
// role at position 0 is all zeros.
type vector []int32

// A layout says where each role is in a vector. No role straddles two words.
type layout struct {
	fields []field // by role
	// readyBits has the ready bits of each word, and roleAt the role that each
	// ready bit belongs to.
	readyBits []uint32
	roleAt    []int32
}

// A field is the place of one role's position. Its ready bit comes next.
type field struct{ word, shift, width int32 }

// addField makes room for the next role, whose positions go up to last.
func (l *layout) addField(last int) {
	f := field{word: int32(len(l.readyBits)) - 1, shift: 32, width: int32(bits.Len(uint(last)))}
	if len(l.fields) > 0 {
		previous := l.fields[len(l.fields)-1]
		f.shift = previous.shift + previous.width + 1
	}
	if f.shift+f.width+1 > 32 {
		f.word, f.shift = f.word+1, 0
		l.readyBits = append(l.readyBits, 0)
		l.roleAt = append(l.roleAt, make([]int32, 32)...)
	}
	l.readyBits[f.word] |= uint32(f.readyBit())
	l.roleAt[32*f.word+f.shift+f.width] = int32(len(l.fields))
	l.fields = append(l.fields, f)
}

// in returns the position that f holds, given its word of a vector.
func (f *field) in(word int32) int32 { return word >> f.shift & (1<<f.width - 1) }

func (f *field) readyBit() int32 { return 1 << (f.shift + f.width) }

// mask returns the bits of the position and the ready bit.
func (f *field) mask() int32 { return (1<<(f.width+1) - 1) << f.shift }

// newVector returns a vector in which every role is at position 0.
func (l *layout) newVector() vector { return make(vector, len(l.readyBits)) }

// position returns where role is in v.
func (l *layout) position(v vector, role int32) int32 {
	f := &l.fields[role]
	return f.in(v[f.word])
}

// setPosition puts role at a position, and clears its ready bit.
func (l *layout) setPosition(v vector, role, at int32) {
	f := &l.fields[role]
	v[f.word] = v[f.word]&^f.mask() | at<<f.shift
}

// setReady sets or clears the ready bit of role.
func (l *layout) setReady(v vector, role int32, ready bool) {
	if f := &l.fields[role]; ready {
		v[f.word] |= f.readyBit()
	} else {
		v[f.word] &^= f.readyBit()
	}
}

// transfer moves the position and the ready bit of role from one vector to another,
// in which they must be zero.
func (l *layout) transfer(from, to vector, role int32) {
	f := &l.fields[role]
	to[f.word] |= from[f.word] & f.mask()
	from[f.word] &^= f.mask()
}

// readyRoles yields the roles whose ready bits are set, in order.
func (l *layout) readyRoles(v vector) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for word, mask := range l.readyBits {
			for ready := uint32(v[word]) & mask; ready != 0; ready &= ready - 1 {
				if !yield(l.roleAt[32*word+bits.TrailingZeros32(ready)]) {
					return
				}
			}
		}
	}
}

// nextReady returns the first role from the role first on, going round, whose ready
// bit is set, or nobody.
func (l *layout) nextReady(v vector, first int32) int32 {
	if len(l.fields) == 0 {
		return nobody
	}
	f := &l.fields[int(first)%len(l.fields)]
	word, from := int(f.word), ^uint32(0)<<f.shift
	for range len(v) + 1 {
		if ready := uint32(v[word]) & l.readyBits[word] & from; ready != 0 {
			return l.roleAt[32*word+bits.TrailingZeros32(ready)]
		}
		word, from = word+1, ^uint32(0)
		if word == len(v) {
			word = 0
		}
	}
	return nobody
}
