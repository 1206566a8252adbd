package session

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/internal/randvalue"
)

var errStandInLost = errors.New("its stand-in chose to be lost")

// standIn plays any role, or the body of an Each, by following its state machine.
func (run *rehearsalRun) standIn(_ context.Context, t Token) (_ Token, err error) {
	for e := t.endpoint; err == nil && len(e.state.Branches) > 0; {
		switch {
		case e.state.lastIs(EachMember):
			t, err = t.each(run.standIn)
		case e.state.Send:
			t, err = run.sendAny(t)
		default:
			t, err = recvAny(t)
		}
	}
	return t, err
}

// recvAny takes whichever branch is offered, and ignores its payload.
func recvAny(t Token) (Token, error) {
	o, err := Wait(t)
	if err != nil {
		return Token{}, err
	}
	e := o.endpoint
	if kind := e.state.Branches[o.Branch].Kind; kind == IfLost {
		next, _ := TakeLost(o)
		return next, nil
	} else if kind == isMessage && e.state.Peer != SeveralPeers {
		if err := e.recvFromOtherMembers(o.Branch); err != nil {
			return Token{}, err
		}
	}
	return e.advance(o.Branch), nil
}

// sendAny chooses a branch, and sends it with a scripted or a random payload.
func (run *rehearsalRun) sendAny(t Token) (Token, error) {
	if !t.spend() {
		return Token{}, t.refuse()
	}
	e := t.endpoint
	branch, err := run.choose(e)
	if err != nil {
		return Token{}, err
	}
	b := e.state.Branches[branch]
	err = e.send(branch, func(member int) {
		if fill := run.lines[[2]int{e.id.role, b.Message}]; fill != nil {
			fill(run.cue(e, roleID{e.state.peerOf(&b), member}), e.cell(b.Message))
		} else {
			randvalue.Fill(e.cell(b.Message).reflect(), run.random)
		}
	})
	if err != nil {
		return Token{}, err
	}
	return e.advance(branch), nil
}

func (run *rehearsalRun) cue(e *endpoint, to roleID) Cue {
	return Cue{From: e.name, To: run.protocol.nameOf(to), Rand: run.random, Run: slices.Clip(run.events)}
}

// choose returns the branch that a stand-in sends. If it chooses to be lost
// instead, that is a branch whose receiver may have an "if lost" for it.
func (run *rehearsalRun) choose(e *endpoint) (branch int, err error) {
	state := e.state
	receiver := func(branch int) roleID { return e.peerAt(state.peerOf(&state.Branches[branch]), 0) }
	losable := run.losableBranches(e)
	choices := len(state.Branches) + min(len(losable), 1)
	choice := -1
	if run.Choose != nil && choices > 1 {
		labels := make([]string, len(state.Branches), choices)
		for i := range labels {
			labels[i] = run.protocol.branchName(state, i)
		}
		if len(losable) > 0 {
			labels = append(labels, lostName)
		}
		if label := run.Choose(run.cue(e, receiver(0)), slices.Clone(labels)); label != "" {
			if choice = slices.Index(labels, label); choice < 0 {
				return 0, fmt.Errorf("the Plan chose %q, which is not one of %q", label, labels)
			}
		}
	}
	if choice < 0 {
		choice = run.random.IntN(choices)
	}
	if choice < len(state.Branches) {
		return choice, nil
	}
	branch = losable[run.random.IntN(len(losable))]
	run.wantsLoss[direction{e.name, run.protocol.nameOf(receiver(branch))}] = true
	return branch, nil
}

// losableBranches returns the branches of a stand-in's sending state whose
// message the receiver takes in some state that has an "if lost" for it.
func (run *rehearsalRun) losableBranches(e *endpoint) (branches []int) {
	if !run.protocol.fallible(e.id.role) {
		return nil
	}
	for i, b := range e.state.Branches {
		peer := e.state.peerOf(&b)
		if peer >= 0 && slices.ContainsFunc(run.protocol.Roles[peer].States, func(s State) bool {
			return s.lastIs(IfLost) && s.Peer == e.id.role && s.branchOf(e.id.role, b.Message) >= 0
		}) {
			branches = append(branches, i)
		}
	}
	return branches
}

// arrive is called just before e sends to peer or receives from it. When the
// second of the two arrives, it makes the sender lost if that is a stand-in that
// wants to be, and the receiver has the branch.
func (run *rehearsalRun) arrive(e *endpoint, peer roleID) {
	sender, way := e.id, direction{e.name, run.protocol.nameOf(peer)}
	if !e.state.Send {
		sender, way = peer, direction{way.to, way.from}
		run.handlesLoss[way] = e.state.lastIs(IfLost)
	}
	if run.wantsLoss[way] && run.handlesLoss[way] {
		e.session.lose(sender, errStandInLost)
	}
}
