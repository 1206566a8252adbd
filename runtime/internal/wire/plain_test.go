package wire

import (
	"bytes"
	"reflect"
	"testing"
)

// FuzzPlainFrames checks that hellos and welcomes are read and written as package json
// would, whether or not they are plain.
func FuzzPlainFrames(f *testing.F) {
	const hello = `{"version":1,"protocol":"P","fingerprint":"f","codec":"cbor","session":"S","opener":"a","from":"a","to":"b[0]",`
	for _, start := range []string{hello, `{`, `{"replica":"r",`, `{"version":2,`, `{"version":1,"protocol":"<é\"",`} {
		for _, rest := range []string{
			`"timeout":1,"maxMessage":4294967295}`, `"timeout":4294967296,"maxMessage":1}`, `"timeout":01,"maxMessage":1}`, `"timeout":+1,"maxMessage":-1}`,
			`"timeout":1,"maxMessage":1,"features":["reuse"],"build":"b","timeLeft":5}`, `"timeout":1,"maxMessage":1,"features":["closing"]}`,
			`"timeout":1,"maxMessage":1,"build":"\u0041"}`, `"timeout":1,"maxMessage":1,"description":{}}`, `"timeout":1,"maxMessage":1}x`,
			`"timeout":1,"maxMessage":1,"families":{"b":2}}`, `"timeout":1,"maxMessage":1,"metadata":[["",""]]}`, `"timeout":`,
		} {
			f.Add([]byte(start + rest))
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		agreesWithJSON(t, AppendFrame(nil, KindHello, body), decodeHello, Hello.Append)
		agreesWithJSON(t, AppendFrame(nil, KindWelcome, body), decodeWelcome, Welcome.Append)
	})
}

func agreesWithJSON[C control](t *testing.T, f Frame, read func(Frame) (C, error), write func(C, []byte) []byte) {
	got, gotErr := read(f)
	want, wantErr := decode[C](f)
	if (gotErr == nil) != (wantErr == nil) || !reflect.DeepEqual(got, want) {
		t.Errorf("%q is read as %+v, %v, want %+v, %v", f, got, gotErr, want, wantErr)
	}
	if got, want := write(want, []byte("before")), append([]byte("before"), encode(f.Kind(), want)...); !bytes.Equal(got, want) {
		t.Errorf("wrote %q, want %q", got, want)
	}
}
