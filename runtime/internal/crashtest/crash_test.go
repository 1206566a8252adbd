//go:build unix

package crashtest

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
)

const watchdog = 2 * time.Minute

type child struct {
	t      *testing.T
	role   string
	cmd    *exec.Cmd
	input  io.WriteCloser
	output *bufio.Scanner
	stderr strings.Builder
}

func spawn(t *testing.T, s script, socket *os.File) *child {
	text, _ := json.Marshal(s)
	c := &child{t: t, role: s.Role, cmd: exec.Command(os.Args[0])}
	c.cmd.Env = append(os.Environ(), scriptVariable+"="+string(text), "GORACE=atexit_sleep_ms=0")
	c.cmd.Stderr = &c.stderr
	if socket != nil {
		c.cmd.ExtraFiles = []*os.File{socket}
	}
	var inErr error
	c.input, inErr = c.cmd.StdinPipe()
	output, outErr := c.cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, c.cmd.Start()); err != nil {
		t.Fatal(err)
	}
	c.output = bufio.NewScanner(output)
	stuck := time.AfterFunc(watchdog, func() { c.cmd.Process.Kill() })
	t.Cleanup(func() {
		stuck.Stop()
		c.kill()
	})
	c.says("ready")
	return c
}

func (c *child) kill() {
	c.cmd.Process.Kill()
	c.cmd.Wait()
}

func (c *child) says(prefix string) {
	c.t.Helper()
	if c.output.Scan(); !strings.HasPrefix(c.output.Text(), prefix) {
		c.kill()
		c.t.Fatalf("%s said %q, want %q\n%s", c.role, c.output.Text(), prefix, &c.stderr)
	}
}

// leaves checks that the child has nothing more to report, and leaked nothing.
func (c *child) leaves() {
	c.t.Helper()
	c.input.Close()
	for c.output.Scan() {
		c.t.Errorf("%s also said %q", c.role, c.output.Text())
	}
	if err := c.cmd.Wait(); err != nil {
		c.t.Errorf("%s: %v\n%s", c.role, err, &c.stderr)
	}
}

// A network returns a function that starts a process on it.
type network func(*testing.T) func(script) *child

// overTCP holds each socket, so that its port outlives the process that serves it.
func overTCP(t *testing.T) func(script) *child {
	peers, sockets := map[string]string{}, map[string]*os.File{}
	for _, role := range relay.Roles {
		l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err == nil {
			sockets[role], err = l.File()
		}
		if err != nil {
			t.Fatal(err)
		}
		peers[role] = l.Addr().String()
		l.Close()
		t.Cleanup(func() { sockets[role].Close() })
	}
	return func(s script) *child {
		s.Peers = peers
		return spawn(t, s, sockets[s.Role])
	}
}

func overNATS(url string) network {
	return func(t *testing.T) func(script) *child {
		return func(s script) *child {
			s.URL, s.Namespace = url, t.Name()
			return spawn(t, s, nil)
		}
	}
}

func TestKillOrFreezeAtEachStep(t *testing.T) {
	networks := map[string]network{"tcp": overTCP, "nats": overNATS(natstest.Start(t, server.Options{}).ClientURL())}
	signals := map[string]syscall.Signal{"kill": syscall.SIGKILL, "freeze": syscall.SIGSTOP}
	// The cases mostly wait, so more run at once than t.Parallel would allow.
	var cases sync.WaitGroup
	slots := make(chan struct{}, 16)
	for _, role := range relay.Roles {
		for step := range relay.Steps[role] {
			for transport, network := range networks {
				for fate, signal := range signals {
					slots <- struct{}{}
					cases.Go(func() {
						defer func() { <-slots }()
						t.Run(fmt.Sprint(transport, "/", fate, "/", role, "/", step), func(t *testing.T) {
							strike(t, network(t), script{Role: role, Signal: signal, Step: step})
						})
					})
				}
			}
		}
	}
	cases.Wait()
}

func strike(t *testing.T, start func(script) *child, doomed script) {
	victim := start(doomed)
	children := map[string]*child{doomed.Role: victim}
	for _, role := range relay.Roles {
		if role != doomed.Role {
			children[role] = start(script{Role: role})
		}
	}
	fmt.Fprintln(children["boss"].input, "open")
	victim.says("struck")
	for role, c := range children {
		for seat := 0; c != victim && (seat == 0 || role == "worker" && seat < workers); seat++ {
			c.says("lost " + doomed.Role)
		}
	}

	victim.kill()
	children[doomed.Role] = start(script{Role: doomed.Role})
	fmt.Fprintln(children["boss"].input, "open")
	children["boss"].says("<nil>")
	for _, c := range children {
		c.leaves()
	}
}

func TestKillingAReplicaFailsOnlyItsSessions(t *testing.T) {
	broker := natstest.Start(t, server.Options{})
	var replicas []*child
	for range 3 {
		replicas = append(replicas, spawn(t, script{Role: "server", URL: broker.ClientURL()}, nil))
	}
	transport := nats.NewTransport(natstest.Connect(t, broker), nats.Config{})
	type outcome struct {
		pid int
		err error
	}
	const sessions = 90
	var placed sync.WaitGroup
	placed.Add(sessions)
	killed, outcomes := make(chan struct{}), make(chan outcome, sessions)
	run := func(whenPlaced func()) (o outcome) {
		whenPlaced = sync.OnceFunc(whenPlaced)
		defer whenPlaced()
		sign := func(s echo.ClientLoop) (echo.ClientLoop, error) {
			asked, err := s.SendAsk(0)
			if err == nil {
				o.pid, s, err = asked.RecvReply()
			}
			return s, err
		}
		client := echo.Client(sign, echo.Do(whenPlaced), echo.Do(func() { <-killed }), echo.Asks(3))
		o.err = echo.RunClient(t.Context(), transport, client, session.WithTimeout(timeout))
		return o
	}
	for range sessions {
		go func() { outcomes <- run(placed.Done) }()
	}
	placed.Wait()
	replicas[0].kill()
	close(killed)

	work := map[int]int{}
	for range sessions {
		o := <-outcomes
		work[o.pid]++
		if doomed := o.pid == replicas[0].cmd.Process.Pid; doomed && !errors.Is(o.err, session.ErrPeerLost) || !doomed && o.err != nil {
			t.Errorf("a session on replica %d, killed %t: %v", o.pid, doomed, o.err)
		}
	}
	if len(work) != len(replicas) {
		t.Errorf("the sessions by replica are %v", work)
	}
	for range 10 {
		if o := run(func() {}); o.err != nil {
			t.Errorf("a later session: %v", o.err)
		}
	}
	replicas[1].leaves()
	replicas[2].leaves()
}
