package process_test

import (
	"fmt"
	"log"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/process"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func Example() {
	file, err := syntax.Parse("root.mpst", []byte(`session Root {
		client = server ! [9]; server ? [root]
		server = client ? [x]; client ! [sqrt(x) / 2]
	}`))
	if err != nil {
		log.Fatal(err)
	}
	s, err := process.New(file.Decls[0])
	if err != nil {
		log.Fatal(err)
	}
	if err := s.Run(1, 100, func(e process.Event) { fmt.Println(e) }); err != nil {
		log.Fatal(err)
	}
	c, err := s.Infer(theory.DefaultLimit)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the client's 9 is a", c.Type("client").Nodes[0].Branches[0].Fields[0].Type)
	// Output:
	// client -> server [9]
	// server -> client [1.5]
	// the client's 9 is a float64
}
