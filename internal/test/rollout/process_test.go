//go:build unix

package rollout

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"
	natsclient "github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// childVariable holds a child as JSON, in a process that is to be that child.
const childVariable = "MPSTGEN_ROLLOUT_CHILD"

// A child is a process that plays one role of the shop until its input ends. The
// client prints "ok" for each session that succeeds, and all print their failures.
type child struct {
	Role    int
	Version byte
	Peers   map[string]string // over TCP; the child inherits its socket
	NATS    string
}

func TestMain(m *testing.M) {
	var c child
	if json.Unmarshal([]byte(os.Getenv(childVariable)), &c) != nil {
		os.Exit(m.Run())
	}
	if err := c.main(); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

func (c child) main() error {
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	p := shop[c.Version][c.Role]
	l, disconnect, err := c.listen(p.role)
	if err != nil {
		return err
	}
	defer disconnect()
	if c.Role > 0 {
		return p.serve(ctx, l, session.WithShutdownGrace(watchdog), session.WithErrorHandler(func(err error) { fmt.Println(err) }))
	}
	defer l.Close()
	var load sync.WaitGroup
	for range 4 {
		load.Go(func() {
			for ctx.Err() == nil {
				if err := p.run(context.Background(), l); err != nil {
					fmt.Println(err)
				} else {
					fmt.Println("ok")
				}
			}
		})
	}
	load.Wait()
	return nil
}

func (c child) listen(role string) (l session.Listener, disconnect func(), err error) {
	if c.NATS == "" {
		socket, err := net.FileListener(os.NewFile(3, "socket"))
		if err != nil {
			return nil, nil, err
		}
		return tcp.NewListener(socket, tcp.Config{Peers: c.Peers}), func() {}, nil
	}
	nc, err := natsclient.Connect(c.NATS)
	if err != nil {
		return nil, nil, err
	}
	l, err = nats.Listen(nc, role, nats.Config{})
	return l, nc.Close, err
}

// start starts the child, and returns a function that shuts it down gracefully. Each
// successful session is offered to succeeded.
func (c child) start(t *testing.T, socket *os.File, succeeded chan<- struct{}) (stop func()) {
	encoded, _ := json.Marshal(c)
	cmd := exec.Command(os.Args[0])
	cmd.Env, cmd.ExtraFiles, cmd.Stderr = append(os.Environ(), childVariable+"="+string(encoded)), []*os.File{socket}, os.Stderr
	input, _ := cmd.StdinPipe() // these fail only if they are set twice
	output, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	var reading sync.WaitGroup
	reading.Go(func() {
		for lines := bufio.NewScanner(output); lines.Scan(); {
			if lines.Text() != "ok" {
				t.Errorf("%s of version %c: %s", shop[c.Version][c.Role].role, c.Version, lines.Text())
			}
			select {
			case succeeded <- struct{}{}:
			default:
			}
		}
	})
	stop = sync.OnceFunc(func() {
		input.Close()
		reading.Wait()
		if err := cmd.Wait(); err != nil {
			t.Error(err)
		}
	})
	return stop
}

func TestUpgradeAndRollBackUnderLoad(t *testing.T) {
	t.Run("tcp", func(t *testing.T) { upgradeAndRollBack(t, "") })
	t.Run("nats", func(t *testing.T) { upgradeAndRollBack(t, natstest.Start(t, natsserver.Options{}).ClientURL()) })
}

func upgradeAndRollBack(t *testing.T, natsURL string) {
	const client, order, ledger = 0, 1, 2
	// The test holds the sockets, so that a role keeps its port from one process to the next.
	peers, sockets := map[string]string{}, []*os.File{}
	for _, p := range shop['1'] {
		l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		defer l.Close()
		socket, err := l.File()
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Close()
		peers[p.role], sockets = l.Addr().String(), append(sockets, socket)
	}
	succeeded, stops := make(chan struct{}), make([]func(), 3)
	defer func() {
		for _, stop := range stops {
			if stop != nil {
				stop()
			}
		}
	}()
	deploy := func(role int, version byte) {
		if stops[role] != nil {
			stops[role]()
		}
		stops[role] = child{role, version, peers, natsURL}.start(t, sockets[role], succeeded)
	}
	awaitSessions := func() {
		for range 50 {
			select {
			case <-succeeded:
			case <-time.After(watchdog):
				t.Fatal("the sessions have stopped")
			}
		}
	}
	for role := range 3 {
		deploy(role, '1')
	}
	for i, role := range []int{ledger, order, client, client, order, ledger} {
		awaitSessions()
		deploy(role, "222111"[i])
	}
	awaitSessions()
}
