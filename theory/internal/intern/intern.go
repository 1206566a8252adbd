// Package intern numbers the states of a search. A state is a short sequence
// of integers. States are stored without pointers, in chunks that never move,
// so millions of them cost little beyond their own size.
package intern

import "slices"

// maxChunk is the size in words at which chunks stop doubling.
const maxChunk = 1 << 18

// A Table gives the numbers 0, 1, 2, ... to distinct keys. The zero Table is empty.
type Table struct {
	chunks [][]int32 // each key is stored as its length and then its words
	places []place
	// slots is a hash table with open addressing. A slot is 0, or holds a key's number
	// plus one and, above that, a tag: a few more bits of its hash. Most other keys
	// differ in the tag, and then the stored key need not be read.
	slots []uint32
}

// idMask has the bits of a slot that are not its tag. It bounds the number of keys.
const idMask = 1<<28 - 1

// A place is where a key is stored.
type place struct{ chunk, offset int32 }

// Len returns the number of keys.
func (t *Table) Len() int32 { return int32(len(t.places)) }

// Key returns the key with the number id. The caller must not change it.
func (t *Table) Key(id int32) []int32 {
	p := t.places[id]
	words := t.chunks[p.chunk][p.offset:]
	return words[1 : 1+words[0]]
}

// Find returns the number of key, or -1.
func (t *Table) Find(key []int32) int32 {
	if len(t.slots) == 0 {
		return -1
	}
	slot, _ := t.slot(key)
	return int32(*slot&idMask) - 1
}

// Add returns the number of key, and whether it is new. It copies key.
func (t *Table) Add(key []int32) (id int32, added bool) {
	if 3*len(t.places) >= 2*len(t.slots) {
		t.grow()
	}
	slot, tag := t.slot(key)
	if *slot != 0 {
		return int32(*slot&idMask) - 1, false
	}
	t.store(key)
	*slot = tag | uint32(t.Len())
	return t.Len() - 1, true
}

// slot returns the slot that holds key, or the free one where it belongs, and the
// tag of key.
func (t *Table) slot(key []int32) (slot *uint32, tag uint32) {
	i := hash(key)
	for tag = i &^ idMask; ; i++ {
		slot = &t.slots[i&uint32(len(t.slots)-1)]
		if *slot == 0 || *slot&^idMask == tag && slices.Equal(t.Key(int32(*slot&idMask)-1), key) {
			return slot, tag
		}
	}
}

// grow doubles the slots.
func (t *Table) grow() {
	t.slots = make([]uint32, max(16, 2*len(t.slots)))
	mask := uint32(len(t.slots) - 1)
	for id := range t.Len() {
		i := hash(t.Key(id))
		tag := i &^ idMask
		for t.slots[i&mask] != 0 {
			i++
		}
		t.slots[i&mask] = tag | uint32(id+1)
	}
	// Reserving all that the slots can hold leaves less garbage than append would.
	t.places = slices.Grow(t.places, 2*len(t.slots)/3+1-len(t.places))
}

// store copies key into the last chunk, or into a new one if it does not fit.
func (t *Table) store(key []int32) {
	last := len(t.chunks) - 1
	if last < 0 || cap(t.chunks[last])-len(t.chunks[last]) <= len(key) {
		size := 32
		if last >= 0 {
			size = min(2*cap(t.chunks[last]), maxChunk)
		}
		t.chunks = append(t.chunks, make([]int32, 0, max(size, len(key)+1)))
		last++
	}
	t.places = append(t.places, place{int32(last), int32(len(t.chunks[last]))})
	t.chunks[last] = append(append(t.chunks[last], int32(len(key))), key...)
}

func hash(key []int32) uint32 {
	const golden = 0x9e3779b97f4a7c15
	h := uint64(len(key))
	for _, word := range key {
		h = (h ^ uint64(uint32(word))) * golden
		h ^= h >> 32
	}
	return uint32(h * golden >> 32)
}
