// Package fifo has a first-in, first-out queue that allocates only when it grows.
package fifo

// A Queue holds its items on a ring that grows by doubling. The zero value is empty.
type Queue[T any] struct {
	ring      []T // its length is a power of two
	head, len int
}

// On returns an empty queue that uses room until it needs more. The length of room must
// be a power of two.
func On[T any](room []T) Queue[T] { return Queue[T]{ring: room} }

// Len returns the number of items.
func (q *Queue[T]) Len() int { return q.len }

// At returns the i'th oldest item.
func (q *Queue[T]) At(i int) *T { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

// Push adds the newest item.
func (q *Queue[T]) Push(item T) {
	if q.len == len(q.ring) {
		ring := make([]T, max(4, 2*q.len))
		for i := range q.len {
			ring[i] = *q.At(i)
		}
		q.ring, q.head = ring, 0
	}
	*q.At(q.len) = item
	q.len++
}

// Pop removes the oldest item, of which there must be one.
func (q *Queue[T]) Pop() (item T) {
	item, *q.At(0) = *q.At(0), item
	q.head++
	q.len--
	return item
}
