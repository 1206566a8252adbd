package sessiontest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/opaque"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
)

func testRequestAndReply(t *testing.T, network Network) {
	client := echo.Client(echo.Asks(50), echo.Notes(0, 300), echo.Asks(1))
	s := newFixture(t, network, echoRoles(client, echo.Server))
	for _, window := range []int{0, 1, 2, 64} {
		s.succeeds(session.WithWindow(window))
	}
}

func testAnyRoleOpens(t *testing.T, network Network) {
	for _, role := range relay.Roles {
		t.Run(role, func(t *testing.T) { newFixture(t, network, relayRoles(relay.Idle, 2).openedBy(role)).succeeds() })
	}
}

func testFamilies(t *testing.T, network Network) {
	for _, size := range []int{1, 3, 12} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			var played atomic.Int64
			count := func(ctx context.Context, role string, step int) error {
				if got := relay.WorkerCount(ctx); got != size {
					return fmt.Errorf("the family has %d members", got)
				}
				if role == "worker" && step == 0 {
					played.Add(1)
				}
				return nil
			}
			newFixture(t, network, relayRoles(count, size), session.WithWindow(size-1)).succeeds()
			if played.Load() != int64(size) {
				t.Errorf("%d members played", played.Load())
			}
		})
	}
}

func testSendWaits(t *testing.T, network Network) {
	for _, window := range []int{0, 5} {
		t.Run(fmt.Sprint("window ", window), func(t *testing.T) {
			gate, ahead := make(chan struct{}), make(chan struct{})
			var tooFar atomic.Bool
			client := echo.Client(
				echo.Notes(0, window), echo.Do(func() { close(ahead) }),
				echo.Notes(window, window+1), echo.Do(func() { tooFar.Store(true) }))
			result := newFixture(t, network, echoRoles(client, gatedServer(func() {}, gate))).start(session.WithWindow(window))
			receive(t, ahead)
			time.Sleep(100 * time.Millisecond)
			if tooFar.Load() {
				t.Errorf("send %d returned before its receiver took any", window+1)
			}
			close(gate)
			if err := receive(t, result); err != nil {
				t.Error(err)
			}
		})
	}
}

// An acknowledgement that waits for a reply to ride on must leave without one.
func testSendReturnsBeforeReply(t *testing.T, network Network) {
	sent := make(chan struct{})
	client := echo.Client(func(s echo.ClientLoop) (echo.ClientLoop, error) {
		asked, err := s.SendAsk(1)
		close(sent)
		if err == nil {
			_, s, err = asked.RecvReply()
		}
		return s, err
	})
	server := func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
		m, err := s.Recv()
		if err == nil {
			pass(ctx, sent)
			s, err = m.(echo.ServerLoopAsk).Next.SendReply(2)
		}
		if err != nil {
			return echo.ServerEnd{}, err
		}
		return echo.Server(ctx, s)
	}
	// No heartbeat comes to the rescue.
	newFixture(t, network, echoRoles(client, server), session.WithTimeout(100*watchdog)).succeeds()
}

func cargo() echo.Cargo {
	moment := time.Date(1883, 11, 18, 12, 3, 58, 123456789, time.UTC)
	c := echo.Cargo{
		Times:    []time.Time{{}, moment, moment.In(time.FixedZone("LMT", -(4*3600 + 56*60 + 2)))},
		Empty:    []int{},
		Text:     "not UTF-8: \xff\xc3",
		List:     make([]int, 140_000),
		Table:    map[int]string{},
		Integer:  new(big.Int).Lsh(big.NewInt(-7), 300),
		Fraction: big.NewRat(1, 3),
		Real:     math.NaN(),
		Hidden:   42,
	}
	for i := range c.List {
		c.List[i], c.Table[i] = -i, ""
	}
	for range 100 {
		c.Next = &echo.Cargo{Next: c.Next}
	}
	return c
}

func testPayloads(t *testing.T, network Network) {
	var got echo.Cargo
	client := echo.Client(func(s echo.ClientLoop) (echo.ClientLoop, error) {
		shipped, err := s.SendShip(cargo())
		if err == nil {
			got, s, err = shipped.RecvShip()
		}
		return s, err
	})
	newFixture(t, network, echoRoles(client, echo.Server)).succeeds()
	want := cargo()
	if math.IsNaN(got.Real) {
		got.Real, want.Real = 0, 0
	}
	for field, value := range reflect.ValueOf(got).Fields() {
		if !reflect.DeepEqual(value.Interface(), reflect.ValueOf(want).FieldByIndex(field.Index).Interface()) {
			t.Errorf("%s arrived as %.200s", field.Name, fmt.Sprintf("%#v", value))
		}
	}
}

func testLargePayloads(t *testing.T, network Network) {
	client := echo.Client(echo.Blob(0), echo.Blob(1<<20), echo.Asks(1), echo.Blob(9<<20), echo.Blob(70_000))
	newFixture(t, network, echoRoles(client, echo.Server)).succeeds()
}

func testOpaquePayload(t *testing.T, network Network) {
	value := make(chan int)
	client := func(_ context.Context, s opaque.ClientStart) (opaque.ClientEnd, error) { return s.SendGive("c", value) }
	server := func(_ context.Context, s opaque.ServerStart) (opaque.ServerEnd, error) {
		_, got, end, err := s.RecvGive()
		if err == nil && got != any(value) {
			err = errors.New("got another value")
		}
		return end, err
	}
	if network == nil {
		if err := opaque.RunOpaque(t.Context(), opaque.OpaqueRoles{Client: client, Server: server}); err != nil {
			t.Error(err)
		}
		return
	}
	s := listen(t, network, echoRoles(nil, nil))
	ctx, cancel := context.WithTimeout(t.Context(), watchdog)
	defer cancel()
	for _, err := range []error{
		opaque.RunClient(ctx, s.listeners["client"], client),
		opaque.ServeServer(ctx, s.listeners["server"], server),
	} {
		if want := "field value (any) of Give cannot cross the network"; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func testObserver(t *testing.T, network Network) {
	var got []string
	observe := func(e session.Event) {
		got = append(got, fmt.Sprint(e.Protocol, " ", e.From, ">", e.To, " ", e.Label, e.Payload))
	}
	newFixture(t, network, echoRoles(echo.Client(echo.Asks(1)), echo.Server)).succeeds(session.WithObserver(observe))
	want := []string{"Echo client>server Ask[n=0]", "Echo server>client Reply[n=1]", "Echo client>server Bye[]"}
	if !slices.Equal(got, want) {
		t.Errorf("observed %q, want %q", got, want)
	}
}

func testThousandSessions(t *testing.T, network Network) {
	const sessions = 1000
	var arrived, numbered atomic.Int64
	all := make(chan struct{})
	server := gatedServer(func() {
		if arrived.Add(1) == sessions {
			close(all)
		}
	}, all)
	// Each request is unique, so a reply that strays to another session shows.
	ask := func(s echo.ClientLoop) (echo.ClientLoop, error) { return echo.Ask(s, 2*int(numbered.Add(1))) }
	s := newFixture(t, network, echoRoles(echo.Client(ask, ask, ask), server),
		session.WithTimeout(watchdog), session.WithConnectTimeout(watchdog))
	var running sync.WaitGroup
	for range sessions {
		running.Go(func() {
			if err := s.run(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
}
