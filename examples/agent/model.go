package main

import (
	"context"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// model follows a script where a language model would decide.
func model(ctx context.Context, s ModelStart) (ModelEnd, error) {
	return LoopModelTurn(s,
		func(m ModelTurnComplete) (session.Step[ModelTurn, ModelEnd], error) {
			next, err := complete(m.Next, m.History)
			return session.Continue[ModelEnd](next), err
		},
		func(m ModelTurnClosed) (ModelEnd, error) { return m.Next, nil },
	)
}

// toolFor gives the tool for the first word of a prompt.
var toolFor = map[string]string{"hash": "sha256", "save": "write"}

// complete turns a prompt into a call of a tool, and the tool's result into the answer.
func complete(s ModelAfterComplete, history []string) (ModelTurn, error) {
	speaker, text, _ := strings.Cut(history[len(history)-1], ": ")
	if speaker == "result" {
		return s.SendAnswer(text)
	}
	verb, arguments, _ := strings.Cut(text, " ")
	if toolFor[verb] == "" {
		return s.SendAnswer("I can only hash and save")
	}
	used, err := s.SendUse(toolFor[verb] + " " + arguments)
	if err != nil {
		return ModelTurn{}, err
	}
	history, next, err := used.RecvComplete()
	if err != nil {
		return ModelTurn{}, err
	}
	return complete(next, history)
}
