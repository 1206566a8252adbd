package main

import (
	"context"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/examples/internal/natsdemo"
)

// launch starts this program again for each served role, and plays the manager.
// It need not wait for them: processes may start in any order.
func (s *settings) launch(ctx context.Context, args []string) (err error) {
	roles := []string{"reducer", "worker1", "worker2"}
	if s.workers > 0 {
		roles = append(roles[:1], slices.Repeat([]string{"worker"}, s.workers)...)
	}
	addresses := make([]string, len(roles))
	if s.transport == "tcp" {
		if addresses, err = freeAddresses(len(roles)); err != nil {
			return err
		}
		var peers []string
		for i, role := range roles {
			peers = append(peers, role+"="+addresses[i])
		}
		s.peers = strings.Join(peers, ",")
	} else if s.url == "" {
		server, err := natsdemo.Start()
		if err != nil {
			return err
		}
		defer server.Shutdown()
		s.url = server.ClientURL()
	}

	self, err := os.Executable()
	if err != nil {
		return err
	}
	for i, role := range roles {
		cmd := exec.Command(self, slices.Concat(args, []string{"-role", role, "-listen", addresses[i], "-peers", s.peers, "-nats", s.url})...)
		cmd.Stderr = os.Stderr
		if err := cmd.Start(); err != nil {
			return err
		}
		defer stop(cmd)
	}
	return s.open(ctx)
}

// stop asks a process to finish its sessions and exit, where the system can.
func stop(cmd *exec.Cmd) {
	if cmd.Process.Signal(os.Interrupt) != nil {
		cmd.Process.Kill()
	}
	cmd.Wait()
}

func freeAddresses(n int) ([]string, error) {
	var addresses []string
	for range n {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer l.Close() // only at the end, so that the ports differ
		addresses = append(addresses, l.Addr().String())
	}
	return addresses, nil
}
