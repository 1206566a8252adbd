package wiretest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/internal/forms"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

var quietPlayer = forms.Player{At: func(context.Context, string) error { return nil }}

// witnessHello returns the invitation of the witness to a session of Race.
func witnessHello(t testing.TB) hello {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, f, _ := open(t, func(transport session.Transport) error {
		return forms.RunAsker(ctx, transport, quietPlayer.Asker(nil))
	})
	p.Close()
	return parseHello(t, f).with("to", "witness")
}

const answererLost = `{"role":"answerer","code":"lost","reason":"peer lost","lostBy":"asker"}`

func TestLossesAsDocumented(t *testing.T) {
	s := serve(t, tcp.Config{}, forms.ServeWitness, quietPlayer.Witness)
	p := s.dial(witnessHello(t).with("features", []string{"closing", "losses", "unheard-of"}).frame(), start)
	if w := p.expect("W"); !strings.Contains(w, `"features":["closing","losses"]`) {
		t.Errorf("got %q, want the two features that the server knows", w)
	}
	taken := frame("N", strings.Replace(answererLost, "}", `,"taken":true}`, 1))
	p.replay([]line{
		{true, frame("N", answererLost)}, {false, frame("N", answererLost)},
		{true, taken}, {false, taken},
		{true, message("Unanswered")}, {false, ack}, {false, frame("D", "")},
		{true, frame("D", "")}, {true, frame("E", "{}")}, {false, frame("E", "{}")},
	}, true)
}

func TestBadLosses(t *testing.T) {
	s, h := serve(t, tcp.Config{}, forms.ServeWitness, quietPlayer.Witness), witnessHello(t)
	s.dial(h.with("features", []string{"closing"}).frame()).ends("witness", "refused", `it lacks the wire feature "losses"`)
	for i, c := range []struct{ sent, want string }{
		{frame("N", "{"), "its N frame does not decode"},
		{frame("N", "{}"), "it ended the session before its time"},
		{frame("N", `{"role":"asker","code":"lost","lostBy":"asker"}`), `the loss of "asker", which is no fallible role`},
		{frame("N", `{"role":"answerer","code":"lost","lostBy":"nobody"}`), `found by "nobody", which is no role`},
		{frame("E", answererLost), "it ended the connection over the loss of answerer"},
		{frame("D", "") + message("Answered"), "a M frame out of turn"},
	} {
		s.dial(h.with("session", fmt.Sprint(i)).frame(), start, c.sent).ends("asker", "refused", c.want)
	}
	serveEcho(t).dial(echoHello(t).frame(), start, frame("N", "{}")).ends("client", "refused", "a N frame out of turn")
}
