//go:build unix

package crashtest

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"runtime/debug"
	"sync"
	"syscall"
	"testing"
	"time"

	natsgo "github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

const (
	scriptVariable = "MPSTGEN_TEST_SCRIPT"
	timeout        = 3 * time.Second
	workers        = 2
)

// A script tells a child process what to do. The child prints a line for each
// session that it opens, or that fails, and leaves when its input ends.
type script struct {
	Role string

	// Over TCP, the child inherits its socket.
	Peers map[string]string
	// Over NATS.
	URL, Namespace string

	// The child sends itself Signal, if that is set, at Step.
	Signal syscall.Signal
	Step   int

	// If Job is set, the child plays the victim of that deployment of package jobs.
	// In place of a signal, it may close its connection to the role Cut.
	Job, Cut string
}

func TestMain(m *testing.M) {
	text := os.Getenv(scriptVariable)
	if text == "" {
		goleak.VerifyTestMain(m)
	}
	var s script
	must(json.Unmarshal([]byte(text), &s))
	// A finalizer must not close what was leaked.
	debug.SetGCPercent(-1)
	s.play()
	must(goleak.Find())
	for fd := 3; fd < 256; fd++ {
		if _, err := syscall.Getsockname(fd); err == nil {
			log.Fatalf("socket %d was left open", fd)
		}
	}
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func report(err error) {
	if e, ok := errors.AsType[*session.Error](err); ok && errors.Is(err, session.ErrPeerLost) {
		fmt.Println("lost", e.Role)
	} else {
		fmt.Println(err)
	}
}

// listen uses the socket over TCP, and leaves it open.
func (s script) listen(file *os.File) (l session.Listener, disconnect func()) {
	if s.URL == "" {
		socket, err := net.FileListener(file)
		must(err)
		return tcp.NewListener(socket, tcp.Config{Peers: s.Peers}), func() {}
	}
	nc, err := natsgo.Connect(s.URL, natsgo.Timeout(watchdog), natsgo.NoReconnect())
	must(err)
	l, err = nats.Listen(nc, s.Role, nats.Config{Namespace: s.Namespace})
	must(err)
	return l, func() {
		if n := nc.NumSubscriptions(); n > 0 {
			log.Fatalf("%d subscriptions were left", n)
		}
		nc.Close()
	}
}

func (s script) play() {
	var socket *os.File
	if s.URL == "" {
		socket = os.NewFile(3, "socket")
		defer socket.Close()
	}
	l, disconnect := s.listen(socket)
	defer disconnect()
	defer l.Close()
	if s.Job != "" {
		s.playVictim(l)
		return
	}
	var h relay.Hook = func(_ context.Context, _ string, step int) error {
		if s.Signal != 0 && step == s.Step {
			s.signalSelf()
		}
		return nil
	}
	opts := []session.Option{session.WithTimeout(timeout), session.WithMembers("worker", workers), session.WithErrorHandler(report)}
	ctx, stop := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	defer serving.Wait()
	defer stop()
	serving.Go(func() {
		switch s.Role {
		case "worker":
			must(relay.ServeWorker(ctx, l, h.Worker, opts...))
		case "clerk":
			must(relay.ServeClerk(ctx, l, h.Clerk, opts...))
		case "auditor":
			must(relay.ServeAuditor(ctx, l, h.Auditor, opts...))
		case "server":
			must(echo.ServeServer(ctx, l, signedServer, session.WithTimeout(timeout), session.WithErrorHandler(report)))
		}
	})
	fmt.Println("ready")
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		report(relay.RunBoss(ctx, l, h.Boss, opts...))
	}
}

func (s script) signalSelf() {
	fmt.Println("fault")
	must(syscall.Kill(os.Getpid(), s.Signal))
	time.Sleep(watchdog) // the signal may land on another thread
}

// signedServer answers the first request with its process's id.
func signedServer(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
	m, err := s.Recv()
	if err == nil {
		s, err = m.(echo.ServerLoopAsk).Next.SendReply(os.Getpid())
	}
	if err != nil {
		return echo.ServerEnd{}, err
	}
	return echo.Server(ctx, s)
}
