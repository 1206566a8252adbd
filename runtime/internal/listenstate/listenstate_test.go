package listenstate_test

import (
	"errors"
	"io"
	"net"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/internal/listenstate"
)

func TestAClosedListenerStopsAtTheLastRelease(t *testing.T) {
	cleanUps, told := 0, 0
	s := listenstate.New(func() error { cleanUps++; return io.ErrClosedPipe })
	first, _ := s.KeepListening(func() { t.Error("a session was told after its release") })
	first()
	second, _ := s.KeepListening(func() { told++ })
	third, _ := s.KeepListening(func() { told++ })

	if err := errors.Join(s.Close(), s.Close()); err != nil || told != 2 {
		t.Errorf("Close returned %v, and told %d sessions of 2", err, told)
	}
	if _, ok := s.KeepListening(func() {}); ok {
		t.Error("a closed listener took another session")
	}
	second()
	second()
	if err := s.Err(); err != nil {
		t.Errorf("it stopped before the last release: %v", err)
	}
	third()
	<-s.Stopped()
	if err := s.Close(); err != io.ErrClosedPipe || cleanUps != 1 || s.Err() != net.ErrClosed {
		t.Errorf("Close returned %v after %d clean-ups, and Err %v", err, cleanUps, s.Err())
	}
}
