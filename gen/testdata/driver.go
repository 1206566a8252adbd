// This program plays each protocol in runs through its generated methods, with
// random choices, and prints one line of JSON for each session. It fails if a
// session hangs, leaves a goroutine behind or fails for no reason.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/runtime/session"
)

var (
	seeds = flag.Uint64("seeds", 6, "sessions for each protocol")
	vary  = flag.Bool("vary", false, "vary the size of families and the window, and in some sessions let roles fail or give up")
)

// A session is cut short after so many messages, or so many moves of one function.
// Moves count too because a send to a lost role is no message.
const (
	maxMessages = 40
	maxMoves    = 200
)

type result struct {
	Protocol int
	Seed     uint64
	Members  int
	Finished bool
	// Disturbed says that a role failed or gave up on a peer.
	Disturbed bool
	Run       [][3]string
	// Moves has, for each role that was started, what the methods that it called say
	// it did. "Each" is followed by "Member" and the moves with it for every member,
	// and then by "Done".
	Moves map[string][]string
}

func main() {
	flag.Parse()
	for i, run := range runs {
		for seed := range *seeds {
			watchdog := time.AfterFunc(2*time.Minute, func() {
				debug.SetTraceback("all")
				log.Panicf("protocol %d, seed %d: the session hangs", i, seed)
			})
			json.NewEncoder(os.Stdout).Encode(playSession(i, reflect.ValueOf(run), seed))
			watchdog.Stop()
		}
	}
	if err := goleak.Find(); err != nil {
		log.Fatal(err)
	}
}

// A game is what the players of one session share.
type game struct {
	members   int
	disturb   bool
	disturbed atomic.Bool
	cutShort  func()
}

var errInjected = errors.New("injected")

func playSession(protocol int, run reflect.Value, seed uint64) result {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	g := &game{members: 2, cutShort: cancel}
	var options []session.Option
	if seed%2 == 1 {
		options = append(options, session.WithScheduler(seed))
	}
	if *vary {
		g.members, g.disturb = 1+int(seed/2%4), seed/8%2 == 1
		options = append(options, session.WithWindow(int(seed%3)))
	}

	r := result{Protocol: protocol, Seed: seed, Members: g.members, Moves: map[string][]string{}}
	var mu sync.Mutex // guards r
	var players uint64
	roleFunc := func(name string, fn reflect.Type) reflect.Value {
		players++
		p := &player{game: g, random: rand.New(rand.NewPCG(seed, players))}
		return reflect.MakeFunc(fn, func(args []reflect.Value) []reflect.Value {
			results := p.play(args[1], fn.Out(0), true)
			mu.Lock()
			defer mu.Unlock()
			r.Moves[name] = p.moves
			return results
		})
	}
	roles := reflect.New(run.Type().In(1)).Elem()
	for field, value := range roles.Fields() {
		name := strings.ToLower(field.Name)
		if field.Type.Kind() == reflect.Func {
			value.Set(roleFunc(name, field.Type))
			continue
		}
		for member := range g.members {
			value.Set(reflect.Append(value, roleFunc(fmt.Sprintf("%s[%d]", name, member), field.Type.Elem())))
		}
	}
	options = append(options, session.WithObserver(func(e session.Event) {
		mu.Lock()
		defer mu.Unlock()
		if e.Lost == nil {
			r.Run = append(r.Run, [3]string{e.From, e.To, e.Label})
		}
		if len(r.Run) == maxMessages {
			cancel()
		}
	}))

	err, _ := run.CallSlice([]reflect.Value{reflect.ValueOf(ctx), roles, reflect.ValueOf(options)})[0].Interface().(error)
	r.Finished, r.Disturbed = err == nil, g.disturbed.Load()
	if errors.Is(err, session.ErrStaleState) || err != nil && ctx.Err() == nil && !r.Disturbed {
		log.Fatalf("protocol %d, seed %d: %v", protocol, seed, err)
	}
	return r
}

// A player makes the moves of one role, or those of a hub with one member.
type player struct {
	*game
	random *rand.Rand
	moves  []string
}

// play moves from a state to the one of type end, and returns it and an error.
func (p *player) play(state reflect.Value, end reflect.Type, mayFail bool) []reflect.Value {
	fail := func(err error) []reflect.Value {
		return []reflect.Value{reflect.Zero(end), reflect.ValueOf(&err).Elem()}
	}
	for state.Type() != end {
		if len(p.moves) >= maxMoves {
			p.cutShort()
		}
		if mayFail && p.disturbs(25) {
			return fail(errInjected)
		}
		var err error
		if state, err = p.move(p.limited(state)); err != nil {
			return fail(err)
		}
	}
	return []reflect.Value{state, reflect.Zero(reflect.TypeFor[error]())}
}

// disturbs returns true one time in so many, in a session that may be disturbed.
func (p *player) disturbs(oneIn int) bool {
	if !p.disturb || p.random.IntN(oneIn) > 0 {
		return false
	}
	p.disturbed.Store(true)
	return true
}

// limited calls Until, if the state has it. The context ends soon, or never.
func (p *player) limited(state reflect.Value) reflect.Value {
	until := state.MethodByName("Until")
	if !until.IsValid() {
		return state
	}
	ctx, cancel := context.WithCancel(context.Background())
	if p.disturbs(3) {
		if p.random.IntN(2) == 0 {
			cancel()
		}
		go cancel()
	}
	return until.Call([]reflect.Value{reflect.ValueOf(ctx)})[0]
}

// move makes one of the state's moves, and returns the next state.
func (p *player) move(state reflect.Value) (reflect.Value, error) {
	var names []string
	for method := range state.Type().Methods() {
		if method.Name != "Until" {
			names = append(names, method.Name)
		}
	}
	name := names[p.random.IntN(len(names))]
	method := state.MethodByName(name)
	var args []reflect.Value
	var members []*player
	for param := range method.Type().Ins() {
		if name != "Each" {
			args = append(args, argument(param))
			continue
		}
		for range p.members {
			members = append(members, &player{game: p.game, random: rand.New(rand.NewPCG(p.random.Uint64(), 0))})
		}
		args = append(args, reflect.MakeFunc(param, func(args []reflect.Value) []reflect.Value {
			return members[args[1].Int()].play(args[2], param.Out(0), false)
		}))
	}
	results := method.Call(args)
	next := results[len(results)-2]
	if err, failed := results[len(results)-1].Interface().(error); failed {
		return next, err
	}
	if next.Kind() == reflect.Interface {
		name += strings.TrimPrefix(next.Elem().Type().Name(), state.Type().Name())
		if cause := next.Elem().FieldByName("Err"); cause.IsValid() && cause.IsNil() {
			log.Fatalf("%s has no cause", next.Elem().Type())
		}
		next = next.Elem().FieldByName("Next")
	}
	p.moves = append(p.moves, name)
	if members != nil {
		for _, member := range members {
			p.moves = append(append(p.moves, "Member"), member.moves...)
		}
		p.moves = append(p.moves, "Done")
	}
	return next, nil
}

// argument returns a zero value or, for a send to a family, a function that does.
func argument(t reflect.Type) reflect.Value {
	if t.Kind() != reflect.Func {
		return reflect.Zero(t)
	}
	return reflect.MakeFunc(t, func([]reflect.Value) (zeros []reflect.Value) {
		for out := range t.Outs() {
			zeros = append(zeros, reflect.Zero(out))
		}
		return zeros
	})
}
