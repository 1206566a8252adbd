package session

// A fifo is a queue on a ring that grows by doubling.
type fifo[T any] struct {
	ring      []T // its length is a power of two
	head, len int
}

// at returns the i'th oldest item.
func (f *fifo[T]) at(i int) *T { return &f.ring[(f.head+i)&(len(f.ring)-1)] }

func (f *fifo[T]) push(item T) {
	if f.len == len(f.ring) {
		ring := make([]T, max(4, 2*f.len))
		for i := range f.len {
			ring[i] = *f.at(i)
		}
		f.ring, f.head = ring, 0
	}
	*f.at(f.len) = item
	f.len++
}

func (f *fifo[T]) pop() (item T) {
	item, *f.at(0) = *f.at(0), item
	f.head++
	f.len--
	return item
}
