package gen_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

const payloadDeclarations = `
type (
	Plain    struct { A int; _ chan int; B []*Plain }
	Hidden   struct { A int; b string }
	Deep     struct { Items map[string][]*Hidden }
	inner    struct { A int }
	Embeds   struct { *inner }
	Stamp    time.Time
	Amount   big.Int
	Promoted struct { netip.Addr; note string }
	Own      struct { secret int }
	Half     struct { secret int }
	Coder    interface { MarshalText() ([]byte, error); UnmarshalText([]byte) error }
	Box[T any] struct { Value T }
)

func (Own) MarshalText() ([]byte, error)  { return nil, nil }
func (*Own) UnmarshalText([]byte) error   { return nil }
func (Half) MarshalText() ([]byte, error) { return nil, nil }
`

// The codec itself is the judge of each warning.
func TestWarnsExactlyWhereTheCodecRefuses(t *testing.T) {
	t.Parallel()
	payloads := strings.Fields(`int []byte map[string]any map[any]int error func() [2]chan<-int unsafe.Pointer complex128 time.Time *big.Int big.Float
		url.URL netip.Addr Plain Hidden Deep Embeds Stamp Amount Promoted Own *Own Half Coder Box[int] Box[error]`)
	imports := []syntax.Import{{Path: "math/big"}, {Path: "net/netip"}, {Path: "net/url"}, {Path: "time"}, {Path: "unsafe"}}
	program := `package main; import ("fmt"; "reflect"; "github.com/mpstgen/mpstgen/runtime/cbor")`
	for _, imp := range imports {
		program += fmt.Sprintf("; import %q", imp.Path)
	}
	program += payloadDeclarations + "func main() {\n"
	for _, p := range payloads {
		program += fmt.Sprintf("fmt.Println(cbor.Codec{}.Check(reflect.TypeFor[%s]()) != nil)\n", p)
	}
	dir := gotest.Module(t)
	write(t, dir, "main.go", []byte(program+"}\n"))
	refused := strings.Fields(gotest.Go(t, dir, "run", "."))

	// One file can give only so many warnings, so take the types in two halves.
	warned := map[int]bool{}
	for _, half := range [][2]int{{0, len(payloads) / 2}, {len(payloads) / 2, len(payloads)}} {
		src := strings.Repeat("\n", half[0])
		for _, p := range payloads[half[0]:half[1]] {
			src += fmt.Sprintf("a -> b: M(x %s);\n", p)
		}
		ps, err := protocols(src+"end", spec.GenOptions{})
		if err != nil {
			t.Fatal(err)
		}
		warn := func(d *theory.Diagnostic) { warned[d.Pos.Line-1] = true }
		if _, err := gen.Generate(gen.Request{Protocols: ps, Imports: imports, Output: filepath.Join(dir, "p.go"), Warn: warn}); err != nil {
			t.Fatal(err)
		}
	}
	for i, p := range payloads {
		if fmt.Sprint(warned[i]) != refused[i] {
			t.Errorf("%s: warned: %t; refused by the codec: %s", p, warned[i], refused[i])
		}
	}
}

func TestImportOfTheProtobufCodecSilencesItsMessages(t *testing.T) {
	t.Parallel()
	const declarations = `
type Msg struct{ state int }
func (*Msg) ProtoReflect() {}
type Holder struct{ Items []*Msg }
type Mixed struct{ M *Msg; C chan int }
`
	ps, err := protocols("a -> b: M(direct *Msg, nested Holder, mixed Mixed)", spec.GenOptions{})
	if err != nil {
		t.Fatal(err)
	}
	// For each warning, want says whether its hint names the protobuf codec.
	for imports, want := range map[string]string{
		"": "[true true false]",
		`import _ "github.com/mpstgen/mpstgen/runtime/protobuf"`: "[false]",
	} {
		dir := gotest.Module(t)
		write(t, dir, "types.go", []byte("package p\n"+imports+declarations))
		var got []bool
		warn := func(d *theory.Diagnostic) { got = append(got, strings.Contains(d.Hint, "runtime/protobuf")) }
		if _, err := gen.Generate(gen.Request{Protocols: ps, Output: filepath.Join(dir, "p.go"), Warn: warn}); err != nil {
			t.Fatal(err)
		}
		if fmt.Sprint(got) != want {
			t.Errorf("with %q: got %v, want %s", imports, got, want)
		}
	}
}
