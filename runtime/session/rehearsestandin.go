package session

import (
	"context"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
)

// standIn returns a function that plays the role by following its state machine.
func (t *take) standIn(role int) Func {
	return func(_ context.Context, token Token) (Token, error) {
		for e := token.endpoint; len(e.state.Branches) > 0; {
			links, err := token.begin(e.state.Send)
			if err != nil {
				return Token{}, err
			}
			var branch int
			if e.state.Send {
				branch, err = t.speak(e, role, links)
			} else {
				branch, err = listen(e, links)
			}
			if err != nil {
				return Token{}, err
			}
			token = e.advance(branch)
		}
		return token, nil
	}
}

func listen(e *endpoint, links []link) (branch int, err error) {
	for _, l := range links {
		message, err := l.recv(e)
		if err != nil {
			return 0, err
		}
		if branch = e.state.branchOf(message); branch < 0 {
			return 0, e.unexpected(message)
		}
	}
	return branch, nil
}

func (t *take) speak(e *endpoint, role int, links []link) (branch int, err error) {
	if branch, err = t.choose(e); err != nil {
		return 0, err
	}
	message := e.state.Branches[branch].Message
	for member, l := range links {
		if fill := t.lines[[2]int{role, message}]; fill != nil {
			fill(t.cue(e, member), e.cell(message))
		} else {
			randomize(e.cell(message).reflect(), t.random, payloadDepth)
		}
		if err := l.send(e, message); err != nil {
			return 0, err
		}
	}
	return branch, nil
}

func (t *take) cue(e *endpoint, member int) Cue {
	return Cue{From: e.name, To: t.protocol.Roles[e.state.Peer].memberName(member), Rand: t.random, Run: slices.Clip(t.events)}
}

func (t *take) choose(e *endpoint) (int, error) {
	branches := e.state.Branches
	if t.Choose != nil && len(branches) > 1 {
		labels := make([]string, len(branches))
		for i, b := range branches {
			labels[i] = t.protocol.Messages[b.Message].label
		}
		label := t.Choose(t.cue(e, 0), slices.Clone(labels))
		if i := slices.Index(labels, label); i >= 0 {
			return i, nil
		} else if label != "" {
			return 0, fmt.Errorf("the Plan chose %q, which is not one of %q", label, labels)
		}
	}
	return t.random.IntN(len(branches)), nil
}

// payloadDepth is how many pointers, slices and maps deep a random payload goes.
const payloadDepth = 3

// randomize sets v to a small, plain value: a test of a role should fail on its
// logic, not on an overflow. What cannot be made up, such as a channel, an
// interface or an unexported field, stays zero.
func randomize(v reflect.Value, random *rand.Rand, depth int) {
	switch kind := v.Kind(); {
	case !v.CanSet():
	case kind == reflect.Bool:
		v.SetBool(random.IntN(2) == 1)
	case v.CanInt():
		v.SetInt(random.Int64N(100))
	case v.CanUint():
		v.SetUint(random.Uint64N(100))
	case v.CanFloat():
		v.SetFloat(random.Float64())
	case kind == reflect.String:
		letters := make([]byte, 1+random.IntN(6))
		for i := range letters {
			letters[i] = 'a' + byte(random.IntN(26))
		}
		v.SetString(string(letters))
	case kind == reflect.Struct:
		for i := range v.NumField() {
			randomize(v.Field(i), random, depth)
		}
	case kind == reflect.Array || kind == reflect.Slice && depth > 0:
		if kind == reflect.Slice {
			n := random.IntN(4)
			v.Set(reflect.MakeSlice(v.Type(), n, n))
		}
		for i := range v.Len() {
			randomize(v.Index(i), random, depth-1)
		}
	case kind == reflect.Pointer && depth > 0:
		v.Set(reflect.New(v.Type().Elem()))
		randomize(v.Elem(), random, depth-1)
	case kind == reflect.Map && depth > 0:
		v.Set(reflect.MakeMap(v.Type()))
		for range random.IntN(4) {
			key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
			randomize(key, random, depth-1)
			randomize(value, random, depth-1)
			v.SetMapIndex(key, value)
		}
	}
}
