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
	c.output.Scan()
	if !strings.HasPrefix(c.output.Text(), prefix) {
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

// A network has an address for each role of one test.
type network struct {
	t *testing.T
	// settings has the fields of a script that say where the roles are.
	settings script
	// Over TCP the test holds each socket, so that its port outlives the process that serves it.
	sockets map[string]*os.File
}

// start starts a process on the network.
func (n network) start(s script) *child {
	s.Peers, s.URL, s.Namespace = n.settings.Peers, n.settings.URL, n.settings.Namespace
	return spawn(n.t, s, n.sockets[s.Role])
}

// listen returns a listener for a role in the test's own process.
func (n network) listen(role string) session.Listener {
	s := n.settings
	s.Role = role
	l, disconnect := s.listen(n.sockets[role])
	n.t.Cleanup(func() {
		l.Close()
		disconnect()
	})
	return l
}

type newNetwork func(t *testing.T, roles []string) network

func overTCP(t *testing.T, roles []string) network {
	n := network{t, script{Peers: map[string]string{}}, map[string]*os.File{}}
	for _, role := range roles {
		l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err == nil {
			n.sockets[role], err = l.File()
		}
		if err != nil {
			t.Fatal(err)
		}
		n.settings.Peers[role] = l.Addr().String()
		l.Close()
		t.Cleanup(func() { n.sockets[role].Close() })
	}
	return n
}

// networks returns each transport by its name.
func networks(t *testing.T) map[string]newNetwork {
	url := natstest.Start(t, server.Options{}).ClientURL()
	overNATS := func(t *testing.T, _ []string) network {
		return network{t: t, settings: script{URL: url, Namespace: t.Name()}}
	}
	return map[string]newNetwork{"tcp": overTCP, "nats": overNATS}
}

var signals = map[string]syscall.Signal{"kill": syscall.SIGKILL, "freeze": syscall.SIGSTOP}

// A batch runs subtests that mostly wait, so more at once than t.Parallel would allow.
type batch struct {
	t       *testing.T
	slots   chan struct{}
	running sync.WaitGroup
}

func newBatch(t *testing.T) *batch { return &batch{t: t, slots: make(chan struct{}, 16)} }

func (b *batch) run(name string, test func(*testing.T)) {
	b.slots <- struct{}{}
	b.running.Go(func() {
		defer func() { <-b.slots }()
		b.t.Run(name, test)
	})
}

func TestKillOrFreezeAtEachStep(t *testing.T) {
	networks, cases := networks(t), newBatch(t)
	defer cases.running.Wait()
	for _, role := range relay.Roles {
		for step := range relay.Steps[role] {
			for transport, network := range networks {
				for fault, signal := range signals {
					cases.run(fmt.Sprint(transport, "/", fault, "/", role, "/", step), func(t *testing.T) {
						checkFault(t, network(t, relay.Roles).start, script{Role: role, Signal: signal, Step: step})
					})
				}
			}
		}
	}
}

func checkFault(t *testing.T, start func(script) *child, faulty script) {
	victim := start(faulty)
	children := map[string]*child{faulty.Role: victim}
	for _, role := range relay.Roles {
		if role != faulty.Role {
			children[role] = start(script{Role: role})
		}
	}
	fmt.Fprintln(children["boss"].input, "open")
	victim.says("fault")
	for role, c := range children {
		for member := 0; c != victim && (member == 0 || role == "worker" && member < workers); member++ {
			c.says("lost " + faulty.Role)
		}
	}

	victim.kill()
	children[faulty.Role] = start(script{Role: faulty.Role})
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
		if killed := o.pid == replicas[0].cmd.Process.Pid; killed && !errors.Is(o.err, session.ErrPeerLost) || !killed && o.err != nil {
			t.Errorf("a session on replica %d, killed %t: %v", o.pid, killed, o.err)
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
