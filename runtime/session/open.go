package session

import (
	"context"
	"errors"
)

// RunRole opens a session, and plays one role in it. It is for generated code.
func RunRole(ctx context.Context, p *Protocol, role int, t Transport, fn Func, opts ...Option) error {
	return errors.ErrUnsupported
}

// Serve plays one role in each session that others open. It is for generated code.
func Serve(ctx context.Context, p *Protocol, role int, l Listener, fn Func, opts ...Option) error {
	return errors.ErrUnsupported
}
