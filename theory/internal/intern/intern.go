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
	slots  []int32 // open addressing: a key's number plus one, or 0
}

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
	return *t.slot(key) - 1
}

// Add returns the number of key, and whether it is new. It copies key.
func (t *Table) Add(key []int32) (id int32, added bool) {
	if 3*len(t.places) >= 2*len(t.slots) {
		t.grow()
	}
	slot := t.slot(key)
	if *slot != 0 {
		return *slot - 1, false
	}
	t.store(key)
	*slot = t.Len()
	return *slot - 1, true
}

// slot returns the slot that holds key, or the free one where it belongs.
func (t *Table) slot(key []int32) *int32 {
	for i := hash(key); ; i++ {
		slot := &t.slots[i&uint64(len(t.slots)-1)]
		if *slot == 0 || slices.Equal(t.Key(*slot-1), key) {
			return slot
		}
	}
}

// grow doubles the slots.
func (t *Table) grow() {
	t.slots = make([]int32, max(16, 2*len(t.slots)))
	mask := uint64(len(t.slots) - 1)
	for id := range t.Len() {
		i := hash(t.Key(id))
		for t.slots[i&mask] != 0 {
			i++
		}
		t.slots[i&mask] = id + 1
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

func hash(key []int32) uint64 {
	const golden = 0x9e3779b97f4a7c15
	h := uint64(len(key))
	for _, word := range key {
		h = (h ^ uint64(uint32(word))) * golden
		h ^= h >> 32
	}
	return h * golden >> 32
}
