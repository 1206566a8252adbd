package cbor_test

import (
	"fmt"
	"math/big"
	"net/url"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/cbor"
	"github.com/mpstgen/mpstgen/runtime/internal/capability"
)

// allocated returns the bytes that f allocates.
func allocated(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

// Each value is within the limit on the wire, and many times larger in memory.
func TestDecodingStopsAtItsBudget(t *testing.T) {
	const limit, budget = 512 << 10, 4*(512<<10) + 1<<20
	type padded struct {
		A bool
		_ [1000]byte
	}
	numbers := map[int32][]int{}
	for i := range int32(80_000) {
		numbers[i] = nil
	}
	for _, value := range []any{
		slices.Repeat([]map[string]string{{"": ""}}, limit/4),
		slices.Repeat([]map[int]int{{}}, limit/4),
		slices.Repeat([]map[bool]padded{{true: {}}}, limit/8),
		slices.Repeat([]*padded{{}}, limit/8),
		slices.Repeat([]*url.URL{{}}, limit/4),
		slices.Repeat([]*big.Int{big.NewInt(1)}, limit/4),
		slices.Repeat([]time.Time{time.Unix(0, 0).In(time.FixedZone("X", 7))}, limit/8),
		make([]url.URL, limit/2), make([]string, limit/2), make([][]int, limit/2), make([]int, limit-10), numbers,
	} {
		data, into := encode(t, value), reflect.New(reflect.TypeOf(value)).Interface()
		if len(data) > limit {
			t.Fatalf("a %T has %d bytes", value, len(data))
		}
		var err error
		b := capability.NewBudget(limit)
		n := allocated(func() { err = capability.Bind(codec, into).Decode(data, &b) })
		wantError(t, reflect.TypeOf(value), err, fmt.Sprintf("more than its budget of %d bytes", budget))
		// The budget leaves out the allocator's rounding, and an unmarshaller's garbage.
		if n > 5*budget/2 {
			t.Errorf("decoding a %T allocated %d bytes", value, n)
		}
	}
}

func TestOrdinaryLargePayloadsPassByDefault(t *testing.T) {
	const million = 1_000_000
	table := make(map[string]int, million)
	for i := range million {
		table[strconv.Itoa(i)] = i
	}
	for _, value := range []any{
		slices.Repeat([]string{"short"}, million), slices.Repeat([]*inner{{7}}, million), table, make([]byte, 64<<20),
	} {
		if err := codec.Decode(encode(t, value), reflect.New(reflect.TypeOf(value)).Interface()); err != nil {
			t.Errorf("a %T: %v", value, err)
		}
	}
}

// An inverting codec embeds the default one, and changes the bytes that it reads.
type inverting struct{ cbor.Codec }

func (c inverting) Decode(data []byte, pointer any) error {
	return c.Codec.Decode([]byte{^data[0]}, pointer)
}

func TestTheBudgetDoesNotBypassACodecThatEmbedsThisOne(t *testing.T) {
	var n int
	budget := capability.NewBudget(1)
	if err := capability.Bind(inverting{}, &n).Decode([]byte{^byte(7)}, &budget); err != nil || n != 7 {
		t.Errorf("got %d, %v", n, err)
	}
}
