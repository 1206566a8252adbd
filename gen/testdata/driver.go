// This program plays each protocol in runs through its generated methods, with
// random choices, and prints one line of JSON for each session.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/session"
)

const (
	familySize  = 2
	maxMessages = 40
)

type result struct {
	Protocol int
	Finished bool
	Run      [][3]string
	// Moves has, for each role, what the methods that it called say it did.
	Moves map[string][]string
}

func main() {
	for i, run := range runs {
		for seed := range uint64(6) {
			json.NewEncoder(os.Stdout).Encode(playSession(i, reflect.ValueOf(run), seed))
		}
	}
}

func playSession(protocol int, run reflect.Value, seed uint64) result {
	r := result{Protocol: protocol, Moves: map[string][]string{}}
	moves := map[string]*[]string{}
	player := func(name string, fn reflect.Type) reflect.Value {
		random, log := rand.New(rand.NewPCG(seed, uint64(len(moves)))), new([]string)
		moves[name] = log
		return reflect.MakeFunc(fn, func(args []reflect.Value) []reflect.Value { return play(args[1], fn, random, log) })
	}
	roles := reflect.New(run.Type().In(1)).Elem()
	for field, value := range roles.Fields() {
		name := strings.ToLower(field.Name)
		if field.Type.Kind() == reflect.Func {
			value.Set(player(name, field.Type))
			continue
		}
		for member := range familySize {
			value.Set(reflect.Append(value, player(fmt.Sprintf("%s[%d]", name, member), field.Type.Elem())))
		}
	}

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	args := []reflect.Value{reflect.ValueOf(ctx), roles, reflect.ValueOf(session.WithObserver(func(e session.Event) {
		if r.Run = append(r.Run, [3]string{e.From, e.To, e.Label}); len(r.Run) == maxMessages {
			cancel()
		}
	}))}
	if seed%2 == 1 {
		args = append(args, reflect.ValueOf(session.WithScheduler(seed)))
	}
	err, _ := run.Call(args)[0].Interface().(error)
	if r.Finished = err == nil; err != nil && !errors.Is(err, context.Canceled) {
		log.Fatalf("protocol %d: %v", protocol, err)
	}
	for name, log := range moves {
		r.Moves[name] = *log
	}
	return r
}

func play(state reflect.Value, fn reflect.Type, random *rand.Rand, moves *[]string) []reflect.Value {
	for state.Type() != fn.Out(0) {
		i := random.IntN(state.NumMethod())
		method, move := state.Method(i), state.Type().Method(i).Name
		var args []reflect.Value
		for param := range method.Type().Ins() {
			args = append(args, argument(param))
		}
		results := method.Call(args)
		next, err := results[len(results)-2], results[len(results)-1]
		if !err.IsNil() {
			return []reflect.Value{reflect.Zero(fn.Out(0)), err}
		}
		if next.Kind() == reflect.Interface {
			move += strings.TrimPrefix(next.Elem().Type().Name(), state.Type().Name())
			next = next.Elem().FieldByName("Next")
		}
		state, *moves = next, append(*moves, move)
	}
	return []reflect.Value{state, reflect.Zero(fn.Out(1))}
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
