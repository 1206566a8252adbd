package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	natsgo "github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// open plays the manager, which opens the session and invites the others.
func (s *settings) open(ctx context.Context) error {
	var transport session.Transport
	if s.transport == "tcp" {
		t := tcp.NewTransport(s.tcpConfig())
		defer t.Close()
		transport = t
	} else {
		nc, err := s.connect()
		if err != nil {
			return err
		}
		defer nc.Close()
		transport = nats.NewTransport(nc, s.natsConfig())
	}
	if s.workers == 0 {
		return RunManager(ctx, transport, s.manager)
	}
	return RunPoolManager(ctx, transport, s.poolManager, session.WithMembers("worker", s.workers))
}

// serve plays another role in every session, until ctx is done.
func (s *settings) serve(ctx context.Context) (err error) {
	var listener session.Listener
	if s.transport == "tcp" {
		address := cmp.Or(s.listen, s.tcpConfig().Peers[s.role])
		if address == "" {
			return fmt.Errorf("-peers has no address for %s", s.role)
		}
		listener, err = tcp.Listen(address, s.tcpConfig())
	} else {
		var nc *natsgo.Conn
		if nc, err = s.connect(); err != nil {
			return err
		}
		defer nc.Close()
		listener, err = nats.Listen(nc, s.role, s.natsConfig())
	}
	switch pool := s.workers > 0; {
	case err != nil:
		return err
	case s.role == "worker1" && !pool:
		return ServeWorker1(ctx, listener, worker)
	case s.role == "worker2" && !pool:
		return ServeWorker2(ctx, listener, worker)
	case s.role == "reducer" && !pool:
		return ServeReducer(ctx, listener, s.reducer)
	case s.role == "worker" && pool:
		return ServePoolWorker(ctx, listener, poolWorker)
	case s.role == "reducer":
		return ServePoolReducer(ctx, listener, s.poolReducer)
	}
	listener.Close()
	return fmt.Errorf("there is no role %s with -workers %d", s.role, s.workers)
}

func (s *settings) tcpConfig() tcp.Config {
	config := tcp.Config{Peers: map[string]string{}, Families: map[string][]string{}}
	for peer := range strings.SplitSeq(s.peers, ",") {
		role, address, _ := strings.Cut(peer, "=")
		if config.Peers[role] = address; role == "worker" {
			config.Families[role] = append(config.Families[role], address)
		}
	}
	return config
}

// natsConfig parts the two protocols, as both have a reducer.
func (s *settings) natsConfig() nats.Config {
	if s.workers > 0 {
		return nats.Config{Namespace: "pool"}
	}
	return nats.Config{Namespace: "montecarlo"}
}

func (s *settings) connect() (*natsgo.Conn, error) {
	if s.url == "" {
		return nil, errors.New("-role over NATS needs the server's URL in -nats")
	}
	return natsgo.Connect(s.url)
}
