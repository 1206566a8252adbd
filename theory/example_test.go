package theory_test

import (
	"fmt"
	"log"
	"os"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// From the top down: check a protocol, and print what each role must do.
func Example() {
	file, err := syntax.Parse("relay.mpst", []byte(`
protocol Relay = client -> proxy: Get(url string); proxy -> server: Get(url string); server -> client: Page; end`))
	if err != nil {
		log.Fatal(err)
	}
	defs, err := syntax.Resolve(file)
	if err != nil {
		log.Fatal(err)
	}
	p := defs[0].Protocol
	if faults := theory.Balanced(p); faults != nil {
		log.Fatal(faults)
	}
	c, err := theory.Project(p, theory.CF, theory.DefaultLimit)
	if err != nil {
		log.Fatal(err)
	}
	os.Stdout.Write(syntax.Format(&syntax.File{Decls: []*syntax.Decl{syntax.FromContext(c)}}))
	// Output:
	// context Relay {
	// 	client =
	// 		proxy ! Get(url string);
	// 		server ? Page; end
	// 	proxy =
	// 		client ? Get(url string);
	// 		server ! Get(url string); end
	// 	server =
	// 		proxy ? Get(url string);
	// 		client ! Page; end
	// }
}

func ExampleBalanced() {
	p := protocol(`protocol Haggle = rec Offer.
buyer -> seller { Bid: Offer, Buy: seller -> bank: Charge; end }`)
	fmt.Println(theory.Balanced(p))
	// Output:
	// p.mpst:2:1: bank can wait for ever, because a loop can repeat without it
	// 	this loop can repeat for ever:
	// 		buyer -> seller: Bid (2:19)
	// 	meanwhile bank waits to receive Charge from seller (2:36)
	// 	hint: send bank a message in each round of the loop, or mark bank optional ("bank?" in the list of roles)
}

func ExampleProject_unprojectable() {
	p := protocol(`protocol Shop =
buyer -> seller { Ask: end, Buy: seller -> bank: Charge; end }`)
	_, err := theory.Project(p, theory.CF, theory.DefaultLimit)
	fmt.Println(err)
	// Output:
	// p.mpst:2:1: bank cannot tell what to do after buyer chooses between Ask and Buy
	// 	after Ask (2:19), bank has nothing more to do
	// 	after Buy (2:29), bank receives Charge from seller (2:34)
	// 	hint: send bank a message in each branch, or mark bank optional ("bank?" in the list of roles)
}

func ExampleVerify() {
	c := context(`context Greet {
left = right ! Hello; right ? Hello; end
right = left ! Hello; left ? Hello; end
}`)
	v, err := theory.Verify(c, theory.DefaultLimit)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("safe:", v.Safe, "deadlock-free:", v.DeadlockFree)
	fmt.Println(v.Witnesses)
	// Output:
	// safe: true deadlock-free: false
	// c.mpst:2:8: deadlock: left and right wait for each other
	// 	left waits to send Hello to right (2:8)
	// 	right waits to send Hello to left (3:9)
	// 	hint: a send waits until it is received: let one of them receive first
}

func ExampleSynthesize() {
	c := context(`context Counter {
client = rec Count. server ! { Add(n int): Count, Bye: end }
server = rec t. client ? { Add(int): t, Reset: t, Bye: end }
}`)
	p, err := theory.Synthesize(c, theory.DefaultLimit)
	if err != nil {
		log.Fatal(err)
	}
	os.Stdout.Write(syntax.Format(&syntax.File{Decls: []*syntax.Decl{syntax.FromProtocol(p)}}))
	// Output:
	// protocol Counter(client, server) =
	// 	rec Count.
	// 	client -> server { Add(n int): Count, Bye: end }
}

func ExampleSubtype() {
	old := context(`context Old { server = client ? { Get: end } }`).Type("server")
	wider := context(`context New { server = client ? { Get: end, Put: end } }`).Type("server")
	fmt.Println(theory.Subtype("server", wider, old) == nil)
	fmt.Println(theory.Subtype("server", old, wider).Message)
	// Output:
	// true
	// server does not handle Put from client
}

func ExampleIncluded() {
	one := context(`context One { a = b ! Get; end  b = a ? { Get: end, Put: end } }`)
	two := context(`context Two { a = b ! { Get: end, Put: end }  b = a ? { Get: end, Put: end } }`)
	for _, pair := range [][2]*theory.Context{{one, two}, {two, one}} {
		d, err := theory.Included(pair[0], pair[1], theory.DefaultLimit)
		switch {
		case err != nil:
			log.Fatal(err)
		case d == nil:
			fmt.Println(pair[1].Name, "has every trace of", pair[0].Name)
		default:
			fmt.Println(d.Message)
		}
	}
	// Output:
	// Two has every trace of One
	// Two allows a -> b: Put, but One does not
}

// read resolves .mpst text that is known to be good.
func read(filename, text string) []*syntax.Definition {
	file, err := syntax.Parse(filename, []byte(text))
	if err != nil {
		panic(err)
	}
	defs, err := syntax.Resolve(file)
	if err != nil {
		panic(err)
	}
	return defs
}

func protocol(text string) *theory.Protocol { return read("p.mpst", text)[0].Protocol }
func context(text string) *theory.Context   { return read("c.mpst", text)[0].Context }
