// Agent answers three prompts with a scripted model and two tools. Writing a file
// is risky, so a person must approve it. The person approves once, and then stops
// answering.
//
//	go run ./examples/agent
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"time"
)

var patience = flag.Duration("patience", time.Second, "how long the agent waits for an approval")

func main() {
	flag.Parse()
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "agent")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	return RunAgent(ctx, AgentRoles{
		User:     prompts{"hash hello", "save plan.txt buy milk", "save plan.txt sell the house"}.user,
		Agent:    (&assistant{patience: *patience}).agent,
		Model:    model,
		Tools:    workspace(dir).tools,
		Approver: approver,
	})
}

// prompts is what a user asks, in order.
type prompts []string

func (ps prompts) user(ctx context.Context, s UserStart) (UserEnd, error) {
	for _, prompt := range ps {
		fmt.Println("user:", prompt)
		asked, err := s.SendPrompt(prompt)
		if err != nil {
			return UserEnd{}, err
		}
		var reply string
		if reply, s, err = asked.RecvReply(); err != nil {
			return UserEnd{}, err
		}
		fmt.Println("  agent:", reply)
	}
	return s.SendQuit()
}

// approver allows the first call, and is away from the desk after that.
func approver(ctx context.Context, s ApproverStart) (ApproverEnd, error) {
	away := false
	return LoopApproverTurn(s,
		func(m ApproverTurnAsk) (ApproverTurn, error) {
			if away {
				<-ctx.Done() // ends when the agent gives up
				return ApproverTurn{}, ctx.Err()
			}
			away = true
			fmt.Println("  approver: allows", m.Tool)
			return m.Next.SendYes()
		},
		func(m ApproverTurnClosed) (ApproverEnd, error) { return m.Next, nil },
	)
}
