// Package processes lets an example run its roles as processes that talk over TCP.
// The example starts itself again for each role, so nothing needs installing.
package processes

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"

	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// assignmentVariable is the environment variable that holds a child's assignment.
const assignmentVariable = "MPSTGEN_EXAMPLE_ROLE"

// An assignment tells a child what to serve, and where the earlier children are.
type assignment struct {
	Role  string
	Peers map[string]string
}

// A Group is the processes that an example has started.
type Group struct {
	config   tcp.Config
	children []child
}

// A child is a process that serves one role until its standard input is closed.
type child struct {
	process *os.Process
	stdin   io.Closer
	exited  chan struct{}
}

// Start starts a process for each of the roles, in order. Each learns the
// addresses of those before it. A role that is given several times is a family.
func Start(roles ...string) (*Group, error) {
	g := &Group{config: tcp.Config{Peers: map[string]string{}, Families: map[string][]string{}}}
	addresses := map[string][]string{}
	for _, role := range roles {
		address, err := g.start(role)
		if err != nil {
			g.Stop()
			return nil, fmt.Errorf("starting %s: %w", role, err)
		}
		addresses[role] = append(addresses[role], address)
		g.config.Peers[role] = address
	}
	for role, members := range addresses {
		if len(members) > 1 {
			delete(g.config.Peers, role)
			g.config.Families[role] = members
		}
	}
	return g, nil
}

// start returns the address of the child, which is the first line of its standard error.
func (g *Group) start(role string) (address string, err error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	encoded, err := json.Marshal(assignment{role, g.config.Peers})
	if err != nil {
		return "", err
	}
	cmd := exec.Command(self, os.Args[1:]...)
	cmd.Env, cmd.Stdout = append(os.Environ(), assignmentVariable+"="+string(encoded)), os.Stdout
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return "", err
	}
	stderr, err := cmd.StderrPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", err
	}
	lines := bufio.NewReader(stderr)
	_, err = fmt.Fscanln(lines, &address)
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		io.Copy(os.Stderr, lines)
		cmd.Wait() // the error of a child that was killed is expected
	}()
	g.children = append(g.children, child{cmd.Process, stdin, exited})
	return address, err
}

// Transport returns a transport that reaches the group. The caller closes it.
func (g *Group) Transport() *tcp.Transport { return tcp.NewTransport(g.config) }

// Stop lets each process finish its sessions, and waits until it has exited.
func (g *Group) Stop() {
	for _, c := range g.children {
		c.stdin.Close()
		<-c.exited
	}
}

// KillLast kills the process that was started last, and waits until it is gone.
func (g *Group) KillLast() error {
	c := g.children[len(g.children)-1]
	if err := c.process.Kill(); err != nil {
		return err
	}
	<-c.exited
	return nil
}

// ServeIfChild returns at once, unless [Start] started this process. Then it calls
// serve with the process's role, and exits when that returns. The context ends when
// the parent stops the group, or dies.
func ServeIfChild(serve func(ctx context.Context, role string, l session.Listener) error) {
	encoded, isChild := os.LookupEnv(assignmentVariable)
	if !isChild {
		return
	}
	var a assignment
	if err := json.Unmarshal([]byte(encoded), &a); err != nil {
		log.Fatal(err)
	}
	listener, err := tcp.Listen("127.0.0.1:0", tcp.Config{Peers: a.Peers})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(os.Stderr, listener.Addr())
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	if err := serve(ctx, a.Role, listener); err != nil {
		log.Fatal(err)
	}
	os.Exit(0)
}

// Kill kills this process, as "kill -9" does. It does not return.
func Kill() {
	self, err := os.FindProcess(os.Getpid())
	if err == nil {
		err = self.Kill()
	}
	if err != nil {
		log.Fatal(err)
	}
	select {} // the signal may take a moment to arrive
}
