package bench

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"testing"

	"google.golang.org/grpc"

	"github.com/mpstgen/mpstgen/bench/internal/counter"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// serverVariable makes the test binary a server of the kind that it names.
const serverVariable = "MPSTGEN_BENCH_SERVER"

func TestMain(m *testing.M) {
	if kind := os.Getenv(serverVariable); kind != "" {
		runServer(kind)
	} else {
		m.Run()
	}
}

// runServer prints its address, and serves the counter until its input is closed.
func runServer(kind string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(l.Addr())
	go func() {
		if kind == "grpc" {
			server := grpc.NewServer()
			server.RegisterService(&counterService, nil)
			log.Fatal(server.Serve(l))
		}
		log.Fatal(counter.ServeServer(context.Background(), tcp.NewListener(l, tcp.Config{}), counter.Server))
	}()
	io.Copy(io.Discard, os.Stdin)
}

// startServer returns the address of a server in a process of its own.
func startServer(b *testing.B, kind string) (address string) {
	self, err := os.Executable()
	mustSucceed(b, err)
	cmd := exec.Command(self)
	cmd.Env, cmd.Stderr = append(os.Environ(), serverVariable+"="+kind), os.Stderr
	input, err := cmd.StdinPipe()
	mustSucceed(b, err)
	output, err := cmd.StdoutPipe()
	mustSucceed(b, err)
	mustSucceed(b, cmd.Start())
	b.Cleanup(func() {
		input.Close()
		mustSucceed(b, cmd.Wait())
	})
	_, err = fmt.Fscanln(output, &address)
	mustSucceed(b, err)
	return address
}

// BenchmarkTwoProcesses is BenchmarkNetworkSession with the server in a process of its
// own, so that the two ends share neither threads nor a garbage collector.
func BenchmarkTwoProcesses(b *testing.B) {
	run := func(kind string, connect func(b *testing.B, address string) counterSession) {
		b.Run(kind, func(b *testing.B) {
			open := connect(b, startServer(b, kind))
			request := func(c counterClient) error { return addOne(c, 1) }
			mustSucceed(b, open(request))
			for b.Loop() {
				if err := open(request); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("grpc", grpcCounterAt)
	run("tcp", func(b *testing.B, address string) counterSession {
		return counterOver(b, 0, tcpTransportTo(b, address))
	})
}
