package main

//go:generate go tool mpstgen --names short agent.mpst

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// An assistant passes a conversation between the user, the model and the tools.
type assistant struct {
	// patience is how long it waits for an approval.
	patience time.Duration
	// history holds a line for each prompt, result and answer.
	history []string
}

func (a *assistant) agent(ctx context.Context, s AgentStart) (AgentEnd, error) {
	return LoopAgentTurn(s,
		func(m AgentTurnQuit) (AgentEnd, error) { return m.Next, nil },
		func(m AgentTurnPrompt) (session.Step[AgentTurn, AgentEnd], error) {
			a.history = append(a.history, "user: "+m.Text)
			next, err := a.think(ctx, m.Next)
			return session.Continue[AgentEnd](next), err
		},
	)
}

// think asks the model, and runs the tools that it wants, until it answers.
func (a *assistant) think(ctx context.Context, s AgentThink) (AgentTurn, error) {
	for {
		asked, err := s.SendComplete(slices.Clone(a.history))
		if err != nil {
			return AgentTurn{}, err
		}
		completion, err := asked.Recv()
		if err != nil {
			return AgentTurn{}, err
		}
		switch m := completion.(type) {
		case AgentAfterCompleteAnswer:
			a.history = append(a.history, "model: "+m.Text)
			return m.Next.SendReply(m.Text)
		case AgentAfterCompleteUse:
			if s, err = a.use(ctx, m.Next, m.Tool); err != nil {
				return AgentTurn{}, err
			}
		}
	}
}

// use chooses whom to send to: a risky call goes to the approver first.
func (a *assistant) use(ctx context.Context, s AgentAfterUse, call string) (AgentThink, error) {
	if strings.HasPrefix(call, "sha256 ") {
		return a.await(s.SendCall(call))
	}
	ctx, cancel := context.WithTimeout(ctx, a.patience)
	defer cancel()
	asked, err := s.Until(ctx).SendAsk(call)
	if err != nil {
		return AgentThink{}, err
	}
	return MatchAgentAfterAsk(asked.Until(ctx),
		func(m AgentAfterAskYes) (AgentThink, error) { return a.await(m.Next.SendCall(call)) },
		func(m AgentAfterAskNo) (AgentThink, error) {
			a.history = append(a.history, "result: that was not allowed")
			return m.Next, nil
		},
		func(m AgentAfterAskLost) (AgentThink, error) {
			a.history = append(a.history, "result: nobody approved that, so it was not done")
			return m.Next, nil
		},
	)
}

// await takes the results of SendCall, and adds the tool's result to the history.
func (a *assistant) await(s AgentAwait, err error) (AgentThink, error) {
	if err != nil {
		return AgentThink{}, err
	}
	result, next, err := s.RecvResult()
	a.history = append(a.history, "result: "+result)
	return next, err
}
