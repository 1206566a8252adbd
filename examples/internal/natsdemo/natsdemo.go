// Package natsdemo starts a NATS server in this process, so that the examples
// run with nothing installed.
package natsdemo

import (
	"errors"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Start returns a server that listens on a free port of the loopback address.
func Start() (*server.Server, error) {
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoLog: true, NoSigs: true})
	if err != nil {
		return nil, err
	}
	s.Start()
	if !s.ReadyForConnections(30 * time.Second) {
		s.Shutdown()
		return nil, errors.New("the NATS server did not start")
	}
	return s, nil
}
