//go:build unix

package tcp_test

import (
	"fmt"
	"net"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// reservePort returns an address that no other test can take, and that refuses
// connections until listen is called. Each listener is a copy of one socket.
func reservePort(t *testing.T) (address string, listen func() net.Listener) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	check(err)
	file := os.NewFile(uintptr(fd), "socket")
	t.Cleanup(func() { file.Close() })
	check(syscall.Bind(fd, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	name, err := syscall.Getsockname(fd)
	check(err)
	return fmt.Sprint("127.0.0.1:", name.(*syscall.SockaddrInet4).Port), func() net.Listener {
		check(syscall.Listen(fd, 16))
		l, err := net.FileListener(file)
		check(err)
		return l
	}
}

func TestTheServerMayStartLastAndRestart(t *testing.T) {
	address, listen := reservePort(t)
	client := transport(t, address, tcp.Config{})
	// From the second round on, the client holds a connection that has died.
	for range 3 {
		result := make(chan error)
		go func() { result <- askOnce(t, client) }()
		time.Sleep(50 * time.Millisecond)
		stop := serveEcho(t, listen(), tcp.Config{})
		if err := <-result; err != nil {
			t.Fatal(err)
		}
		stop()
	}
}
