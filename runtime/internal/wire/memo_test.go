package wire

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
)

// FuzzMemo checks that a memo reads and writes frames as package json would, whatever it
// has seen before.
func FuzzMemo(f *testing.F) {
	const hello = `{"version":1,"protocol":"P","fingerprint":"f","codec":"cbor","session":"S","opener":"a","from":"a","to":"b[0]",` +
		`"timeout":1,"maxMessage":2,"features":["reuse"],"build":"d"}`
	const welcome = `{"replica":"r","timeout":1,"maxMessage":2,"features":["reuse"],"build":"d"}`
	for _, first := range []string{hello, welcome} {
		for _, change := range [][2]string{
			{`"version":1`, `"version":2`}, {`"P"`, `"Q"`}, {`"P"`, `",\"session\":\""`}, {`"f"`, `"<é"`}, {`"cbor"`, `""`}, {`"r"`, `"s"`},
			{`"S"`, `"T1"`}, {`"S"`, `""`}, {`"S"`, `"\u0041"`}, {`"S"`, `"a\"b"`}, {`"opener":"a"`, `"opener":"c"`}, {`"from":"a"`, `"from":"c"`},
			{`[0]`, `[1]`}, {`"timeout":1`, `"timeout":3`}, {`:2`, `:4294967296`}, {`:2`, `:3`}, {`"reuse"`, `"closing"`}, {`"reuse"`, ``}, {`"d"`, `"e"`},
			{`}`, `,"timeLeft":5}`}, {`}`, `,"timeLeft":05}`}, {`}`, `,"timeLeft":+5}`}, {`}`, `,"timeLeft":-5}`}, {`}`, `,"timeLeft":}`},
			{`}`, `,"timeLeft":5`}, {`}`, `5}`}, {`}`, `,"timeLeft":9223372036854775808}`}, {`}`, `}x`}, {`}`, ``},
			{`}`, `,"description":{}}`}, {`}`, `,"families":{"b":2}}`}, {`}`, `,"metadata":[["",""]]}`},
		} {
			second := strings.Replace(first, change[0], change[1], 1)
			f.Add([]byte(first), []byte(second))
			f.Add([]byte(second), []byte(first))
		}
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var m Memo
		for _, body := range [][]byte{first, second, first, second} {
			agreesWithJSON(t, AppendFrame(nil, KindHello, body), m.decodeHello, m.AppendHello)
			agreesWithJSON(t, AppendFrame(nil, KindWelcome, body), m.decodeWelcome, m.AppendWelcome)
		}
	})
}

func agreesWithJSON[C control](t *testing.T, f Frame, read func(Frame) (C, error), write func([]byte, *C) []byte) {
	got, gotErr := read(f)
	want, wantErr := decode[C](f)
	if (gotErr == nil) != (wantErr == nil) || !reflect.DeepEqual(got, want) {
		t.Errorf("%q is read as %+v, %v, want %+v, %v", f, got, gotErr, want, wantErr)
	}
	if got, want := write([]byte("before"), &want), append([]byte("before"), encode(f.Kind(), want)...); !bytes.Equal(got, want) {
		t.Errorf("wrote %q, want %q", got, want)
	}
}

func TestARepeatedHandshakeAllocatesOnlyItsSession(t *testing.T) {
	var m Memo
	h := Hello{Version: Version, Session: "SESSION", Limits: Limits{1, 1}, Features: OnlyReuse, TimeLeftMillis: 1000}
	w := Welcome{Limits: Limits{1, 1}, Features: OnlyReuse}
	buf := make([]byte, 0, maxRemembered)
	allocations := testing.AllocsPerRun(100, func() {
		h.TimeLeftMillis++
		if got, err := m.ParseHello(m.AppendHello(buf, &h)); err != nil || got.TimeLeftMillis != h.TimeLeftMillis {
			t.Errorf("got %+v, %v", got, err)
		}
		if _, err := m.ParseWelcome(m.AppendWelcome(buf, &w)); err != nil {
			t.Error(err)
		}
	})
	if allocations > 1 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestAMemoKeepsNoLargeFrame(t *testing.T) {
	var m Memo
	large := strings.Repeat("x", maxRemembered)
	m.decodeHello(m.AppendHello(nil, &Hello{Protocol: large}))
	m.decodeWelcome(m.AppendWelcome(nil, &Welcome{Replica: large}))
	if kept := m.hellosWritten.added.Load() + m.hellosRead.added.Load() + m.welcomesWritten.added.Load() + m.welcomesRead.added.Load(); kept > 0 {
		t.Errorf("it has kept %d", kept)
	}
}

// A new member must be added to the comparisons of helloForm.fits and AppendWelcome, or to hasForm.
func TestAMemoKnowsEveryMember(t *testing.T) {
	hello, welcome := reflect.VisibleFields(reflect.TypeFor[Hello]()), reflect.VisibleFields(reflect.TypeFor[Welcome]())
	if len(hello) != 18 || len(welcome) != 8 {
		t.Errorf("a hello has %d fields, and a welcome %d", len(hello), len(welcome))
	}
}
