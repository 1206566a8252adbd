package nats

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// permissionDelay is the silence on a new stream after which permissions are checked.
const permissionDelay = 200 * time.Millisecond

// A permissionCheck finds out if the server has denied the use of some subjects.
//
// Subscribing and publishing succeed even if they are denied. The server sends an
// error later, which nats.go gives to the program's handler and keeps as the
// connection's LastError. Only the text of that error names the subject.
type permissionCheck struct {
	nc      *nats.Conn
	earlier error // the LastError from before the subjects were used

	// The subjects. One that ends in a dot stands for all that start with it: the
	// denial of another stream's subject may have replaced that of this one's.
	subscribed string
	published  []string
}

// newPermissionCheck must be called before the subjects are used.
func newPermissionCheck(nc *nats.Conn, subscribed string, published ...string) permissionCheck {
	return permissionCheck{nc, nc.LastError(), subscribed, published}
}

// denial returns the server's error, if it has denied one of the subjects and no
// other error has come since.
func (p permissionCheck) denial() error {
	err := p.nc.LastError()
	if !errors.Is(err, nats.ErrPermissionViolation) || err == p.earlier {
		return nil
	}
	names := func(action, subject string) bool {
		quoted := strconv.Quote(subject)
		if strings.HasSuffix(subject, ".") {
			quoted = strings.TrimSuffix(quoted, `"`)
		}
		return strings.Contains(err.Error(), action+" to "+quoted)
	}
	denied := names("Subscription", p.subscribed)
	for _, subject := range p.published {
		denied = denied || names("Publish", subject)
	}
	if !denied {
		return nil
	}
	return fmt.Errorf("%w: %w", session.ErrRefused, err)
}

// checkPermissions runs every permissionDelay until the stream's first data arrives,
// and fails the stream if the server has denied one of its subjects.
func (c *conn) checkPermissions(p permissionCheck) {
	denial := p.denial()
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.received > 0 || c.err != nil:
	case denial != nil:
		c.fail(denial)
	default:
		c.permissionTimer.Reset(permissionDelay)
	}
}
