package capability

import (
	"fmt"
	"math"
)

// A Budget is the memory that decoding one message may still allocate. A few
// bytes on the wire can stand for a large Go value, so a limit on the size of a
// message is not enough.
type Budget struct{ total, spent int }

// NewBudget returns the budget of one message, for a role that accepts messages
// of up to maxMessage bytes: four times that limit, and 1 MiB.
func NewBudget(maxMessage int) Budget {
	return Budget{total: int(min(4*int64(maxMessage)+1<<20, math.MaxInt))}
}

// Spend takes the memory for count things of size bytes each, or returns an error
// if the budget does not have it. A decoder calls it before it allocates.
func (b *Budget) Spend(count, size int) error {
	if size > 0 && count > (b.total-b.spent)/size {
		return fmt.Errorf("the message needs more than its budget of %d bytes of memory, which session.WithMaxMessage raises", b.total)
	}
	b.spent += count * size
	return nil
}
