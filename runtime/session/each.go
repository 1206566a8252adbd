package session

import (
	"context"
	"errors"
	"sync"
)

var errNoEachFunc = errors.New("it gave Each no function")

// Each calls fn once for each member of the family that is the peer of the
// role's state, concurrently, and waits for all the calls. A call that fails
// makes the role fail at once. The functions start and end wrap and unwrap the
// tokens of a call, as for [Bind]. It is for generated code.
func Each[S, E any](t Token, start func(Token) S, end func(E) Token, fn func(ctx context.Context, member int, s S) (E, error)) (Token, error) {
	return t.each(func(ctx context.Context, first Token) (Token, error) {
		if fn == nil {
			return Token{}, errNoEachFunc
		}
		last, err := fn(ctx, first.endpoint.partner, start(first))
		return end(last), err
	})
}

func (t Token) each(body Func) (Token, error) {
	if !t.spend() {
		return Token{}, t.refuse()
	}
	e := t.endpoint
	if !e.state.lastIs(EachMember) || e.state.Peer < 0 {
		return Token{}, e.fail(errForgedState)
	}
	calls := e.newCalls()
	// The session's failure wakes only the calls that it finds in e.calls, so
	// they are put there before the check.
	e.setCalls(calls)
	defer e.setCalls(nil)
	if err := e.failure(); err != nil {
		return Token{}, err
	}
	if e.coroutine != nil {
		e.coroutine.runCalls(calls, body)
	} else {
		var running sync.WaitGroup
		for _, call := range calls {
			running.Go(func() { call.call(body) })
		}
		running.Wait()
	}
	if err := e.failure(); err != nil {
		return Token{}, err
	}
	return e.advance(0), nil
}

// newCalls returns an endpoint for the hub's side of the body with each member.
func (e *endpoint) newCalls() []*endpoint {
	family := e.state.Peer
	calls := make([]*endpoint, len(e.links[family]))
	contexts := make([]roleContext, len(calls))
	for member := range calls {
		call := &endpoint{links: make([][]link, len(e.links)), cells: make([]cell, len(e.cells))}
		call.init(e.session, e.id)
		call.begin(e.session, &contexts[member])
		call.hub, call.partner, call.ctx.Context = e, member, e.ctx
		call.state = &e.states[e.state.Branches[0].Body]
		call.links[family] = e.links[family][member : member+1]
		calls[member] = call
	}
	return calls
}

func (e *endpoint) setCalls(calls []*endpoint) {
	e.session.mu.Lock()
	defer e.session.mu.Unlock()
	e.calls = calls
}
