package capability

import (
	"fmt"
	"math"
	"reflect"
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

// A DecodeFunc is the Decode method of a codec, with a budget that all fields of
// a message share.
type DecodeFunc func(data []byte, pointer any, budget *Budget) error

// decoders is written only while packages are initialised. It goes by exact type
// and not by a method: a user's codec that embeds one of ours would inherit the
// method, and its own Decode would then be bypassed.
var decoders = map[reflect.Type]DecodeFunc{}

// RegisterDecoder records how codecs of type C, or pointers to them, decode within
// a budget. It must be called from an init function.
func RegisterDecoder[C any](decode DecodeFunc) {
	decoders[reflect.TypeFor[C]()] = decode
	decoders[reflect.TypeFor[*C]()] = decode
}

// Decode decodes one field with a codec, within the budget if the codec's type
// has been registered.
func Decode(codec interface{ Decode([]byte, any) error }, data []byte, pointer any, budget *Budget) error {
	if decode := decoders[reflect.TypeOf(codec)]; decode != nil {
		return decode(data, pointer, budget)
	}
	return codec.Decode(data, pointer)
}
