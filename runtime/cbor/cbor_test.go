package cbor_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"math/big"
	"net"
	"net/netip"
	"net/url"
	"os"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	library "github.com/fxamacker/cbor/v2"
	"pgregory.net/rapid"

	"github.com/mpstgen/mpstgen/runtime/cbor"
)

var codec cbor.Codec

func encode(t rapid.TB, value any) []byte {
	t.Helper()
	pointer := reflect.New(reflect.TypeOf(value))
	pointer.Elem().Set(reflect.ValueOf(value))
	data, err := codec.Append(nil, pointer.Interface())
	if err != nil {
		t.Fatalf("encoding a %T: %v", value, err)
	}
	return data
}

var anyItem, _ = library.DecOptions{MaxNestedLevels: 65535, MaxArrayElements: 1 << 30, MaxMapPairs: 1 << 30}.DecMode()

// roundTrip returns a value as it arrives.
func roundTrip[T any](t rapid.TB, value T) T {
	t.Helper()
	data := encode(t, value)
	if err := anyItem.Wellformed(data); err != nil {
		t.Fatalf("a %T is no CBOR: %v", value, err)
	}
	got := reflect.New(reflect.TypeOf(value))
	if err := codec.Decode(data, got.Interface()); err != nil {
		t.Fatalf("decoding a %T: %v", value, err)
	}
	clear(data) // nothing may point into it
	return got.Elem().Interface().(T)
}

type (
	tagged struct {
		Hidden int   `json:"-"`
		Empty  []int `json:"empty,omitempty" cbor:",omitempty"`
		A      int   `json:"same"`
		B      int   `json:"same2" cbor:"same"`
		_      int
	}
	inner    struct{ ID int }
	Other    struct{ ID int }
	shadowed struct {
		inner
		*Other
		ID int
	}
	stamped struct {
		time.Time
		Note string
	}
	date time.Time
	list struct{ Next *list }
	tree map[string]tree

	// A word has only a text marshaller.
	word struct{ text string }
	// A rounded has a marshaller that loses data.
	rounded float64
	// A maybe has a CBOR marshaller whose item may be null.
	maybe struct{ set bool }
	// A brittle has an unmarshaller that trusts its input.
	brittle struct{ b byte }
)

func (w word) MarshalText() ([]byte, error)       { return []byte(w.text), nil }
func (w *word) UnmarshalText(b []byte) error      { w.text = string(b); return nil }
func (rounded) MarshalText() ([]byte, error)      { return []byte("0"), nil }
func (*rounded) UnmarshalText([]byte) error       { return nil }
func (m *maybe) UnmarshalCBOR(b []byte) error     { m.set = b[0] != 0xf6; return nil }
func (brittle) MarshalBinary() ([]byte, error)    { return nil, errors.New("out of ink") }
func (b *brittle) UnmarshalBinary(d []byte) error { b.b = d[0]; return nil }

func (m maybe) MarshalCBOR() ([]byte, error) {
	if m.set {
		return []byte{0xf5}, nil
	}
	return []byte{0xf6}, nil
}

func chain(length int) (l *list) {
	for range length {
		l = &list{l}
	}
	return l
}

func TestValuesArriveAsSent(t *testing.T) {
	moment := time.Date(2026, 3, 4, 5, 6, 7, 123456789, time.UTC)
	large := map[int]bool{}
	for i := range 140_000 {
		large[i] = i%2 == 0
	}
	for _, want := range []any{
		math.MinInt, int64(math.MinInt64), uint64(math.MaxUint64), int8(-128), uintptr(7), complex(1, -2), complex64(3i),
		"", "héllo", "\xff\xfe not UTF-8", map[string]string{"\xff": "\xc3"},
		[]int(nil), []int{}, []byte(nil), []byte{}, [3]byte{1, 2, 3}, [0]int{}, [2][]string{nil, {}},
		map[int]int(nil), map[int]int{}, map[inner][]int{{1}: nil, {2}: {}},
		(*int)(nil), new(0), new((*int)(nil)), new([]int(nil)), new(new(map[int]int(nil))),
		make([]int, 200_000), large, chain(5000), tree{"a": {"b": nil, "c": {}}},
		tagged{Hidden: 1, Empty: []int{}, A: 2, B: 3}, shadowed{inner{1}, &Other{2}, 3}, shadowed{}, struct{}{},
		time.Time{}, moment, moment.AddDate(20_000, 0, 0), moment.AddDate(-5000, 0, 0),
		moment.In(time.FixedZone("LMT", -(7*3600 + 52*60 + 58))), stamped{moment, "kept"}, date(moment), time.Minute,
		new(big.Int).Lsh(big.NewInt(-3), 500), *big.NewInt(5), big.NewRat(1, 3),
		new(big.Float).SetPrec(300).SetMantExp(big.NewFloat(0.1), 9),
		netip.MustParseAddr("fe80::1%eth0"), net.IP{10, 0, 0, 1}, url.URL{Scheme: "x", User: url.User("u"), Host: "h"},
		word{"\xffa"}, map[word]word{{"k"}: {"v"}}, rounded(1.5), []*maybe{nil, {}, {true}}, library.RawMessage{0x81, 0x01},
	} {
		if got := roundTrip(t, want); !reflect.DeepEqual(got, want) {
			t.Errorf("%T: sent %.200v, got %.200v", want, want, got)
		}
	}
}

func TestOptionalFields(t *testing.T) {
	type extended struct {
		Note string `mpst:"optional"`
		ID   int
	}
	if got, want := encode(t, extended{ID: 7}), encode(t, inner{7}); !bytes.Equal(got, want) {
		t.Errorf("with a zero optional field, got % x, want % x", got, want)
	}
	for _, want := range []extended{{}, {ID: 7}, {"note", 7}} {
		if got := roundTrip(t, want); got != want {
			t.Errorf("sent %v, got %v", want, got)
		}
	}
	wantError(t, "a field that the receiver lacks", codec.Decode(encode(t, extended{"note", 7}), new(inner)), "found 2 fields")
	wantError(t, "a required field left out", codec.Decode(encode(t, struct{ Note string }{"note"}), new(extended)), "field ID of cbor_test.extended is missing")
}

func TestALocalTimeStaysLocal(t *testing.T) {
	defer func(local *time.Location) { time.Local = local }(time.Local)
	time.Local = time.FixedZone("CET", 3600)
	if want := time.Now().Round(0); roundTrip(t, want) != want {
		t.Errorf("sent %#v, got %#v", want, roundTrip(t, want))
	}
}

func TestFloatsKeepTheirBits(t *testing.T) {
	for _, bits := range []uint64{1 << 63, 1, 0x7ff0 << 48, 0x7ff8<<48 | 42, 0xfff0<<48 | 1} {
		if got := math.Float64bits(roundTrip(t, math.Float64frombits(bits))); got != bits {
			t.Errorf("sent float64 %#x, got %#x", bits, got)
		}
	}
	for _, bits := range []uint32{1 << 31, 1, 0x7f80 << 16, 0x7fc0<<16 | 42, 0xff80<<16 | 1} {
		if got := math.Float32bits(roundTrip(t, []float32{math.Float32frombits(bits)})[0]); got != bits {
			t.Errorf("sent float32 %#x, got %#x", bits, got)
		}
	}
}

type plain struct {
	Flag  bool
	Small int16
	Large uint64
	Real  float64
	Text  string
	Bytes []byte
	Grid  [2][]int
	Table map[string]*inner
}

// The library is a second implementation of CBOR, for the types that it keeps whole.
func TestAgreesWithTheLibrary(t *testing.T) {
	shortest, _ := library.CoreDetEncOptions().EncMode()
	values := rapid.Make[plain]()
	for seed := range 200 {
		want := values.Example(seed)
		var theirs, ours plain
		if err := library.Unmarshal(encode(t, want), &theirs); err != nil || !reflect.DeepEqual(theirs, want) {
			t.Fatalf("the library read %v as %v, %v", want, theirs, err)
		}
		data, _ := shortest.Marshal(want)
		if err := codec.Decode(data, &ours); err != nil || !reflect.DeepEqual(ours, want) {
			t.Fatalf("the library's %v was read as %v, %v", want, ours, err)
		}
	}
}

func wantError(t *testing.T, what any, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%v: got error %v, want %q", what, err, want)
	}
}

func TestLossyTypesAreRefused(t *testing.T) {
	type secretive struct {
		time.Time
		secret int
	}
	for typ, want := range map[reflect.Type]string{
		reflect.TypeFor[chan int]():                          "chan int is a channel",
		reflect.TypeFor[[]func()]():                          "func() is a function",
		reflect.TypeFor[map[string]any]():                    "is an interface",
		reflect.TypeFor[map[error]int]():                     "error is an interface",
		reflect.TypeFor[unsafe.Pointer]():                    "is an unsafe pointer",
		reflect.TypeFor[*struct{ A struct{ B chan int } }](): "field A: field B: chan int",
		reflect.TypeOf(struct{ n int }{n: 1}):                "field n of struct { n int } is unexported",
		reflect.TypeFor[struct{ sync.Mutex }]():              "field Mutex: field mu of sync.Mutex is unexported",
		reflect.TypeOf(secretive{secret: 1}):                 "field secret of cbor_test.secretive is unexported",
	} {
		wantError(t, typ, codec.Check(typ), want)
	}
}

func TestValuesThatDoNotEncode(t *testing.T) {
	cycle := new(list)
	cycle.Next = cycle
	for pointer, want := range map[any]string{
		cycle:                     "cyclic",
		new(struct{ B brittle }):  "field B: out of ink",
		&library.RawMessage{0x81}: "unexpected EOF",
		7:                         "need a pointer",
	} {
		_, err := codec.Append(nil, pointer)
		wantError(t, reflect.TypeOf(pointer), err, want)
	}
}

func TestDataThatDoesNotDecode(t *testing.T) {
	for _, c := range []struct {
		into       any
		data, want string
	}{
		{new(int), "", "cut short"},
		{new(int), "6161", "found a text string, and want an unsigned integer"},
		{new(int), "f6", "found a float or a simple value"},
		{new(int), "0101", "1 bytes follow"},
		{new(int64), "3bffffffffffffffff", "overflows int64"},
		{new(int8), "1880", "128 overflows int8"},
		{new(uint8), "190100", "256 overflows uint8"},
		{new(uint), "20", "found a negative integer"},
		{new(bool), "01", "no boolean"},
		{new(float64), "01", "no float"},
		{new(float32), "fb3fb999999999999a", "0.1 is no float32"},
		{new([]int), "9f01ff", "indefinite"},
		{new([]int), "9b7fffffffffffffff", "cut short"},
		{new([2]int), "8101", "length 1, and want 2"},
		{new([2]byte), "43010203", "length 3, and want 2"},
		{new(map[int]int), "a201010102", "two keys"},
		{new(inner), "a0", "found 0 fields"},
		{new(inner), "a1615801", `field "X" is repeated, or is not in`},
		{new(struct{ A, B int }), "a2614101614101", `field "A" is repeated`},
		{new(inner), "a1624944f4", "field ID: found"},
		{new(time.Time), "8400200060", "out of range"},
		{new(big.Int), "f6", "want an integer"},
		{new(brittle), "40", "panicked"},
		{new(tree), strings.Repeat("a160", 30_000) + "f6", "nested more than"},
	} {
		data, _ := hex.DecodeString(c.data)
		wantError(t, c.data[:min(40, len(c.data))], codec.Decode(data, c.into), c.want)
	}
}

func TestALengthIsNotTrusted(t *testing.T) {
	data := append([]byte{0x9a, 0, 1, 0, 0}, make([]byte, 1<<16)...) // 65,536 elements of 64 KiB, it says
	var err error
	n := allocated(func() { err = codec.Decode(data, new([][1 << 16]byte)) })
	wantError(t, "a length that the data cannot hold", err, "cut short")
	if n > 1<<20 {
		t.Errorf("decoding allocated %d bytes", n)
	}
}

func TestEncodingsInTheDocs(t *testing.T) {
	values := map[string]any{
		`true`:                            true,
		`-500`:                            -500,
		`1.5`:                             1.5,
		`complex64(1)`:                    complex64(1),
		`"hi"`:                            "hi",
		`"\xff"`:                          "\xff",
		`[]byte{1}`:                       []byte{1},
		`[]int{}`:                         []int{},
		`map[int]bool{1: true}`:           map[int]bool{1: true},
		`struct{ ID int }{7}`:             inner{7},
		`[]int(nil)`:                      []int(nil),
		`new(7)`:                          new(7),
		`new([]int(nil))`:                 new([]int(nil)),
		`time.Unix(1, 2).UTC()`:           time.Unix(1, 2).UTC(),
		`big.NewInt(7)`:                   big.NewInt(7),
		`netip.MustParseAddr("10.0.0.1")`: netip.MustParseAddr("10.0.0.1"),
	}
	page, err := os.ReadFile("../../docs/payloads.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := regexp.MustCompile("(?m)\\| `([^`]+)` \\| `([0-9a-f ]+)` \\|$").FindAllStringSubmatch(string(page), -1)
	if len(rows) != len(values) {
		t.Errorf("the page has %d examples, and this test %d", len(rows), len(values))
	}
	for _, row := range rows {
		value, ok := values[row[1]]
		if want, _ := hex.DecodeString(strings.ReplaceAll(row[2], " ", "")); !ok {
			t.Errorf("this test lacks %s", row[1])
		} else if got := encode(t, value); !bytes.Equal(got, want) {
			t.Errorf("%s is % x, and the page says % x", row[1], got, want)
		}
	}
}
