package wiretest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// A payer is one build of the protocol "client -> server: Pay(...)".
type payer struct {
	protocol *session.Protocol
	roles    [2]session.Func
}

// pays returns a build whose payload is a P. All builds have the same fingerprint.
func pays[P any](fields ...session.Field) payer {
	role := func(name string, peer int) session.Role {
		return session.Role{Name: name, States: []session.State{{Send: peer == 1, Peer: peer, Branches: []session.Branch{{Next: 1}}}, {}}}
	}
	return payer{
		&session.Protocol{
			Name: "Bank", Fingerprint: "f00d", Roles: []session.Role{role("client", 1), role("server", 0)},
			Messages: []session.Message{session.NewMessage[P]("Pay", fields...)},
		},
		[2]session.Func{
			func(_ context.Context, t session.Token) (session.Token, error) { return session.Send(t, 0, *new(P)) },
			func(_ context.Context, t session.Token) (session.Token, error) {
				_, end, err := session.Recv[P](t)
				return end, err
			},
		},
	}
}

func (p payer) serve(t *testing.T, role int, opts ...session.Option) *server {
	return serve(t, tcp.Config{}, func(ctx context.Context, l session.Listener, fn session.Func, opts ...session.Option) error {
		return session.Serve(ctx, p.protocol, role, l, fn, opts...)
	}, p.roles[role], opts...)
}

func paysBill[Bill any]() payer { return pays[Bill](session.Field{Name: "bill", Type: "Bill"}) }

func paysNamed(first, second string) payer {
	return pays[struct{ A, B string }](session.Field{Name: first, Type: "string"}, session.Field{Name: second, Type: "string"})
}

type (
	bill        struct{ Cents int }
	billAndNote struct {
		Cents int
		Note  string
	}
	billAndOptionalNote struct {
		Note  string `mpst:"optional"`
		Cents int64
	}
	tree[T any] struct {
		Kids  map[string][]*tree[T]
		Value T
	}
)

func TestBuildsAreComparedAtTheStart(t *testing.T) {
	for name, c := range map[string]struct {
		client, server payer
		want           string
	}{
		"renamed":          {paysNamed("from", "to"), paysNamed("payer", "to"), ""},
		"swapped":          {paysNamed("from", "to"), paysNamed("to", "from"), "the fields of Pay have moved: client has Pay(from, to) and server has Pay(to, from)"},
		"moved":            {paysNamed("from", "to"), paysNamed("to", "via"), "the fields of Pay have moved"},
		"sender's field":   {paysBill[billAndNote](), paysBill[bill](), "only client has Bill.Note"},
		"receiver's field": {paysBill[bill](), paysBill[billAndNote](), "only server has Bill.Note"},
		"sender's option":  {paysBill[billAndOptionalNote](), paysBill[bill](), ""},
		"absent option":    {paysBill[bill](), paysBill[billAndOptionalNote](), ""},
		"became optional":  {paysBill[billAndNote](), paysBill[billAndOptionalNote](), ""},
		"still required":   {paysBill[billAndOptionalNote](), paysBill[billAndNote](), "client may leave out Bill.Note, which server requires"},
		"recursive":        {paysBill[tree[bill]](), paysBill[tree[billAndOptionalNote]](), ""},
		"nested":           {paysBill[tree[[]bill]](), paysBill[tree[[]billAndNote]](), "only server has Bill.Value.Note"},
		"another type":     {paysBill[tree[int8]](), paysBill[tree[time.Time]](), "Bill.Value is int8 at client and time at server"},
	} {
		for opener, openerName := range []string{"client", "server"} {
			t.Run(name+"/"+openerName, func(t *testing.T) {
				builds, started := [2]payer{c.client, c.server}, new(atomic.Int32)
				count := session.WithInterceptor(func(ctx context.Context, next func(context.Context) error) error {
					started.Add(1)
					return next(ctx)
				})
				s := builds[1-opener].serve(t, 1-opener, count)
				transport := tcp.NewTransport(tcp.Config{Peers: map[string]string{"client": s.address, "server": s.address}})
				defer transport.Close()
				err := session.RunRole(t.Context(), builds[opener].protocol, opener, transport, builds[opener].roles[opener], count)
				want := c.want
				if name == "swapped" && opener == 1 {
					want = "server has Pay(to, from) and client has Pay(from, to)"
				}
				if want == "" && err != nil || want != "" && (!errors.Is(err, session.ErrRefused) || !strings.Contains(err.Error(), want) || started.Load() > 0) {
					t.Errorf("got %v after %d roles had started, want %q", err, started.Load(), want)
				}
			})
		}
	}
}

func TestBadDescriptions(t *testing.T) {
	s, h := serveEcho(t), echoHello(t).with("build", "another")
	own := hello{"fingerprint": h["fingerprint"]}
	s.dial(h.frame()).ends("server", "unavailable", "needs the caller's description")
	for want, description := range map[string]hello{
		"it described 0 versions":         {},
		"it described 65 versions":        {"versions": make([]hello, 65)},
		"a version that it does not list": {"versions": []hello{own.with("misfits", []hello{{"version": 1}})}},
		`Ask differ between client, built from \x1b[2J`: {
			"versions": []hello{own.with("source", "\x1b[2J")},
			"messages": []hello{{"from": "client", "to": "server", "label": "Ask", "fields": []hello{{"type": "int", "shape": 1}}}},
			"shapes":   []hello{{"kind": "slice", "elem": 7}},
		},
	} {
		s.dial(h.with("description", description).frame()).ends("server", "refused", want)
		s.reported(want)
	}
	var metadata [][2][]byte
	for i := range 1000 {
		metadata = append(metadata, [2][]byte{fmt.Append(nil, i)})
	}
	s.dial(echoHello(t).with("metadata", metadata).frame()).ends("server", "refused", "the metadata has 34890 bytes, and the limit is 16384")
	s.stillServes()
}
