package main

func Example() {
	main()
	// Output:
	// health: ok
	// with a wrong token: session Quote: role seller: unauthenticated (errors.Is: true)
	// receipt: lamp for 400 cents, to account 17
	// trace:
	//   Quote
	//     Quote/buyer [send Ask] [receive Price] [send Buy] [receive Receipt]
	//     Quote/seller [receive Ask] [send Price] [receive Buy] [send Receipt]
}
