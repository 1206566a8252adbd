//go:build unix

package main

func (w workspace) process() {
	ns := w.benchmarks("bench", "^Benchmark(PingPong|Ring|ScatterGather|Session)$", 5**count)
	table("In one process", "One round of", "Channels", "`select`", "mpstgen", "÷ channels", "÷ `select`", "Scheduler", "÷ channels")
	for _, s := range [][2]string{
		{"PingPong", "ping-pong"}, {"Ring", "ring of 4"}, {"ScatterGather", "scatter-gather over 4"}, {"Session", "a new session with one ping"},
	} {
		channels, selects, ours, scheduled := ns(s[0]+"/channels"), ns(s[0]+"/select"), ns(s[0]+"/mpstgen"), ns(s[0]+"/scheduler")
		row(s[1], duration(channels), duration(selects), duration(ours), ratio(ours, channels), ratio(ours, selects),
			duration(scheduled), ratio(scheduled, channels))
	}

	ns = w.benchmarks("examples/montecarlo", "Workers", 5**count)
	table("Monte Carlo", "One worker", "Two workers", "Speed-up")
	row(duration(ns("Workers/1")), duration(ns("Workers/2")), ratio(ns("Workers/1"), ns("Workers/2")))
}

func (w workspace) network() {
	ns := w.benchmarks("bench", "^BenchmarkNetwork", 5**count)
	table("Two roles over loopback", "Task", "`net.Conn`", "gRPC", "TCP", "÷ gRPC", "NATS")
	for _, s := range [][2]string{
		{"RequestReply", "request and reply"}, {"OneWay", "one-way message, with a window"}, {"Session", "a new session with one request"},
	} {
		of := func(peer string) float64 { return ns("Network" + s[0] + "/" + peer) }
		row(s[1], duration(of("conn")), duration(of("grpc")), duration(of("tcp")), ratio(of("tcp"), of("grpc")), duration(of("nats")))
	}
	table("More roles over loopback", "One round of", "gRPC", "TCP", "÷ gRPC", "TCP with a window", "÷ gRPC")
	for _, s := range [][2]string{{"Ring", "ring of 4"}, {"ScatterGather", "scatter-gather over 4"}} {
		of := func(peer string) float64 { return ns("Network" + s[0] + "/" + peer) }
		row(s[1], duration(of("grpc")), duration(of("tcp")), ratio(of("tcp"), of("grpc")), duration(of("tcp-window")), ratio(of("tcp-window"), of("grpc")))
	}
}
