package cbor_test

import (
	"fmt"
	"math/big"
	"net/netip"
	"reflect"
	"testing"
	"time"

	library "github.com/fxamacker/cbor/v2"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
)

// FuzzDecode checks that no data makes decoding panic, and that whatever decodes
// can be sent on unchanged. The first argument picks the type to decode.
func FuzzDecode(f *testing.F) {
	type mixed struct {
		Grid  [2][]int8
		Table map[string]**word
		When  time.Time
		Note  string `mpst:"optional"`
		Chain *list
	}
	seeds := []any{
		mixed{[2][]int8{{1}, {}}, map[string]**word{"a": new(&word{"b"})}, time.Unix(1, 2), "c", chain(3)},
		[]map[string][]byte{{"a": {1}}, {}, nil},
		tree{"a": {"b": nil}},
		[]*big.Int{big.NewInt(9), new(big.Int).Lsh(big.NewInt(-1), 70)},
		[]library.RawMessage{{0x81, 0x01}, {0xf6}},
		map[netip.Addr][4]byte{netip.MustParseAddr("10.0.0.1"): {1}},
		[]shadowed{{inner{1}, &Other{2}, 3}},
		[]status{{Code: 7}},
	}
	for i, seed := range seeds {
		f.Add(uint8(i), encode(f, seed))
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		pointer := reflect.New(reflect.TypeOf(seeds[int(which)%len(seeds)]))
		budget := capability.NewBudget(len(data))
		if capability.Bind(codec, pointer.Interface()).Decode(data, &budget) != nil {
			return
		}
		want := pointer.Elem().Interface()
		got := roundTrip(t, want)
		if _, ok := want.([]*big.Int); ok { // zero has two layouts
			got, want = fmt.Sprint(got), fmt.Sprint(want)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("sent %v, got %v", want, got)
		}
	})
}
