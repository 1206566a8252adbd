package nats_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	natsgo "github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// bridge returns a transport and an echo server on two NATS servers, and carries
// each message between those as many times as copies says. Copies may change it.
func bridge(t *testing.T, copies func(*natsgo.Msg) int) *nats.Transport {
	near, far := natstest.Start(t, server.Options{}), natstest.Start(t, server.Options{})
	ends := []*natsgo.Conn{natstest.Connect(t, near, natsgo.NoEcho()), natstest.Connect(t, far, natsgo.NoEcho())}
	for i, from := range ends {
		_, err := from.Subscribe(">", func(m *natsgo.Msg) {
			if m.Header.Get("Status") != "" {
				return
			}
			for range copies(m) {
				ends[1-i].PublishRequest(m.Subject, m.Reply, m.Data)
			}
		})
		must(t, errors.Join(err, from.Flush()))
	}
	// The server would fail with words of its own if it saw the wrong note.
	serve(t, listen(t, natstest.Connect(t, far), "server", nats.Config{}), echo.ServeServer, echo.Server)
	return nats.NewTransport(natstest.Connect(t, near), nats.Config{})
}

// removeStatus makes each end take the other for a peer that cannot resume.
func removeStatus(m *natsgo.Msg) {
	if strings.HasSuffix(m.Subject, ".open") {
		m.Data = nil
	} else if m.Data[0] == 'R' {
		m.Data = m.Data[:9]
	}
}

func TestAPeerThatCannotResume(t *testing.T) {
	for name, copies := range map[string]int{"lost": 0, "repeated": 2} {
		t.Run(name, func(t *testing.T) {
			var notes atomic.Int64
			transport := bridge(t, func(m *natsgo.Msg) int {
				removeStatus(m)
				if len(m.Data) > 0 && !strings.Contains("DRC", string(m.Data[:1])) {
					t.Errorf("it was sent a packet of kind %c", m.Data[0])
				}
				if strings.Contains(string(m.Data), "Note") && notes.Add(1) == 3 {
					return copies
				}
				return 1
			})
			client := echo.Client(echo.Notes(0, 10), echo.Blob(1<<20))
			wantError(t, echo.RunClient(t.Context(), transport, client, session.WithTimeout(4*time.Second)), "a message was lost or repeated")
			if err := echo.RunClient(t.Context(), transport, client); err != nil {
				t.Errorf("the next session: %v", err)
			}
		})
	}
}

// Packets of every kind are lost and repeated, from the second message until just
// before the last.
func TestAStreamRecoversFromRandomLosses(t *testing.T) {
	var mu sync.Mutex
	var lossy atomic.Bool
	random, lost := rand.New(rand.NewPCG(1, 2)), map[byte]int{}
	transport := bridge(t, func(m *natsgo.Msg) int {
		mu.Lock()
		defer mu.Unlock()
		switch n := random.IntN(10); {
		case !lossy.Load() || n > 1:
			return 1
		case n == 1:
			return 2
		}
		lost[m.Data[0]]++
		return 0
	})
	client := echo.Client(echo.Asks(1), echo.Do(func() { lossy.Store(true) }),
		echo.Notes(0, 2000), echo.Blob(4<<20), echo.Notes(2000, 4000), echo.Do(func() { lossy.Store(false) }), echo.Asks(1))
	must(t, echo.RunClient(t.Context(), transport, client, session.WithWindow(64), session.WithTimeout(4*time.Second)))
	mu.Lock()
	defer mu.Unlock()
	if lost['D'] == 0 {
		t.Errorf("no data was lost: %v", lost)
	}
}

func TestADialAsksAgainIfItsRequestIsLost(t *testing.T) {
	var requests atomic.Int64
	transport := bridge(t, func(m *natsgo.Msg) int {
		if strings.HasSuffix(m.Subject, ".open") && requests.Add(1) == 1 {
			return 0
		}
		return 1
	})
	c, err := transport.Dial(t.Context(), session.Peer{Role: "server"})
	must(t, err)
	c.Close()
}
