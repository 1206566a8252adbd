// Adder asks a server for one sum.
package main

//go:generate go tool mpstgen adder.mpst

import (
	"context"
	"fmt"
	"log"
)

func client(ctx context.Context, s ClientStart) (ClientEnd, error) {
	asked, err := s.SendAdd(2, 3)
	if err != nil {
		return ClientEnd{}, err
	}
	n, s, err := asked.RecvSum()
	if err != nil {
		return ClientEnd{}, err
	}
	fmt.Println(n)
	return s.SendBye()
}

func server(ctx context.Context, s ServerStart) (ServerEnd, error) {
	return LoopServerLoop(s,
		func(m ServerLoopAdd) (ServerLoop, error) { return m.Next.SendSum(m.X + m.Y) },
		func(m ServerLoopBye) (ServerEnd, error) { return m.Next, nil },
	)
}

func main() {
	if err := RunAdder(context.Background(), AdderRoles{Client: client, Server: server}); err != nil {
		log.Fatal(err)
	}
}
