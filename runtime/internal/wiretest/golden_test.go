package wiretest

import (
	"encoding/hex"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
)

// A line of a transcript is a frame.
type line struct {
	fromClient bool
	frame      string
}

// transcripts returns those of docs/wire.md: a session that succeeds, and one that fails.
func transcripts(t testing.TB) [][]line {
	page, err := os.ReadFile("../../../docs/wire.md")
	if err != nil {
		t.Fatal(err)
	}
	var all [][]line
	for _, block := range regexp.MustCompile("(?s)```frames\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		var lines []line
		for text := range strings.Lines(block[1]) {
			m := regexp.MustCompile(`^([<>])([0-9a-f ]+)(\{.*\})?`).FindStringSubmatch(text)
			if m == nil {
				t.Fatalf("%q is no frame", text)
			}
			head, err := hex.DecodeString(strings.ReplaceAll(m[2], " ", ""))
			if err != nil {
				t.Fatal(err)
			}
			lines = append(lines, line{m[1] == ">", string(head) + m[3]})
		}
		all = append(all, lines)
	}
	if len(all) != 2 {
		t.Fatalf("the page has %d transcripts, want 2", len(all))
	}
	return all
}

func echoHello(t testing.TB) hello { return parseHello(t, transcripts(t)[0][0].frame) }

func (p peer) replay(lines []line, asClient bool) {
	p.t.Helper()
	for _, l := range lines {
		if l.fromClient == asClient {
			p.send(l.frame)
		} else if got := p.next(); got != l.frame {
			p.t.Fatalf("got %q\nand the page has %q", got, l.frame)
		}
	}
}

func TestTheServerSpeaksAsDocumented(t *testing.T) {
	s, golden := serveEcho(t), transcripts(t)
	p := s.dial()
	p.replay(golden[0], true)
	p.replay(golden[0], true) // the connection serves again
	p.replay(golden[1], true)
	if f := p.next(); f != "" {
		t.Errorf("got %q after a failure, want the end of the stream", f)
	}
}

func TestTheClientSpeaksAsDocumented(t *testing.T) {
	golden := transcripts(t)[0]
	p, got, result := openEcho(t, func(s echo.ClientLoop) (echo.ClientLoop, error) { return echo.Ask(s, 7) })
	h := parseHello(t, got).with("session", echoHello(t)["session"])
	delete(h, "build") // the page shows a peer that leaves out what it may
	delete(h, "features")
	if h.frame() != echoHello(t).frame() {
		t.Fatalf("got %q\nand the page has %q", got, golden[0].frame)
	}
	p.replay(golden[1:], false)
	if err := <-result; err != nil {
		t.Error(err)
	}
}
