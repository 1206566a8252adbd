package bench

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"testing"
)

// A bareCounter is the limit: a net.Conn with messages of nine bytes, buffered
// until an answer is needed.
type bareCounter struct {
	*bufio.ReadWriter
	buf [9]byte
}

func newBareCounter(c net.Conn) *bareCounter {
	return &bareCounter{ReadWriter: bufio.NewReadWriter(bufio.NewReader(c), bufio.NewWriter(c))}
}

// write sends a number. The other end waits for an urgent one, or must answer it.
func (c *bareCounter) write(n int64, urgent byte) error {
	binary.BigEndian.PutUint64(c.buf[:], uint64(n))
	c.buf[8] = urgent
	if _, err := c.Write(c.buf[:]); err != nil || urgent == 0 {
		return err
	}
	return c.Flush()
}

func (c *bareCounter) read() (int64, error) {
	_, err := io.ReadFull(c.Reader, c.buf[:])
	return int64(binary.BigEndian.Uint64(c.buf[:])), err
}

func (c *bareCounter) note(n int64) error { return c.write(n, 0) }

func (c *bareCounter) add(n int64) (int64, error) {
	if err := c.write(n, 1); err != nil {
		return 0, err
	}
	return c.read()
}

func (c *bareCounter) serve() {
	var sum int64
	for {
		n, err := c.read()
		if sum += n; err != nil || c.buf[8] == 1 && c.write(sum, 1) != nil {
			return
		}
	}
}

func listenOnLoopback(b *testing.B) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	mustSucceed(b, err)
	b.Cleanup(func() { l.Close() })
	return l
}

func serveBareCounter(b *testing.B, _ int) counterSession {
	l := listenOnLoopback(b)
	go func() {
		for {
			c, err := l.Accept()
			if err != nil {
				return
			}
			go func() {
				defer c.Close()
				newBareCounter(c).serve()
			}()
		}
	}()
	return func(use func(counterClient) error) error {
		c, err := net.Dial("tcp", l.Addr().String())
		if err != nil {
			return err
		}
		defer c.Close()
		c.(*net.TCPConn).SetLinger(0) // or a long run uses up the ports
		return use(newBareCounter(c))
	}
}
