package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
)

// A workspace is the folder in which the tools may write.
type workspace string

func (w workspace) tools(ctx context.Context, s ToolsStart) (ToolsEnd, error) {
	return LoopToolsTurn(s,
		func(m ToolsTurnCall) (ToolsTurn, error) { return m.Next.SendResult(w.call(m.Tool)) },
		func(m ToolsTurnClosed) (ToolsEnd, error) { return m.Next, nil },
	)
}

// call runs "sha256 TEXT" or "write FILE TEXT". A failure is a result too, for the
// model to read.
func (w workspace) call(command string) string {
	switch tool, arguments, _ := strings.Cut(command, " "); tool {
	case "sha256":
		return fmt.Sprintf("%x", sha256.Sum256([]byte(arguments)))
	case "write":
		name, text, _ := strings.Cut(arguments, " ")
		if err := w.write(name, text); err != nil {
			return err.Error()
		}
		return fmt.Sprintf("wrote %d bytes to %s", len(text), name)
	default:
		return "there is no tool " + tool
	}
}

// write refuses a name that leads out of the workspace.
func (w workspace) write(name, text string) error {
	root, err := os.OpenRoot(string(w))
	if err != nil {
		return err
	}
	defer root.Close()
	return root.WriteFile(name, []byte(text), 0o666)
}
