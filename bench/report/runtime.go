//go:build unix

package main

import "fmt"

func (w workspace) process() {
	ns := w.benchmarks("bench", "^Benchmark(PingPong|Ring|ScatterGather|Session)$", 3**count)
	table("In one process", "One round of", "Channels", "`select`", "mpstgen", "÷ channels", "÷ `select`", "Scheduler", "÷ channels")
	for _, s := range [][2]string{
		{"PingPong", "ping-pong"}, {"Ring", "ring of 4"}, {"ScatterGather", "scatter-gather over 4"}, {"Session", "a new session with one ping"},
	} {
		channels, selects, ours, scheduled := ns(s[0]+"/channels"), ns(s[0]+"/select"), ns(s[0]+"/mpstgen"), ns(s[0]+"/scheduler")
		row(s[1], duration(channels), duration(selects), duration(ours), ratio(ours, channels), ratio(ours, selects),
			duration(scheduled), ratio(scheduled, channels))
	}

	ns = w.benchmarks("examples/montecarlo", "Workers", 3**count)
	table("Monte Carlo", "One worker", "Two workers", "Speed-up")
	row(duration(ns("Workers/1")), duration(ns("Workers/2")), ratio(ns("Workers/1"), ns("Workers/2")))
}

func (w workspace) forms() {
	ns := w.benchmarks("bench", "^Benchmark(PingPong|SeveralSenders|Loss|Queue|QuorumWrite)$", 3**count)
	table("Several senders, losses and each", "Task", "mpstgen", "Peer", "Its time", "Ratio")
	// added prints what a benchmark and its peer each take beyond a round of ping-pong.
	added := func(task, ours, oursPlain, peer string) {
		a, b := ns(ours)-ns(oursPlain), ns(peer)-ns("PingPong/channels")
		row(task, duration(a), "that `select` alone", duration(b), ratio(a, b))
	}
	compare(ns, "three messages through a router, the last from one of two senders", "SeveralSenders/mpstgen", "channels, with a `select` for the last", "SeveralSenders/channels")
	added("that last message alone", "SeveralSenders/mpstgen", "Loss/plain", "SeveralSenders/channels")
	compare(ns, "ping-pong with `if lost`", "Loss/iflost", "the same without it", "Loss/plain")
	compare(ns, "ping-pong with `Until` on the pong", "Loss/until", "channels, with a `select` for the pong", "Loss/channels")
	added("that `Until` alone", "Loss/until", "Loss/iflost", "Loss/channels")
	compare(ns, "a job of a queue on `each`, with 8 workers", "Queue/8/mpstgen", "goroutines on one channel", "Queue/8/pool")
	for _, where := range [][2]string{{"local", "in one process"}, {"tcp", "over TCP"}} {
		of := func(replicas string) string { return "QuorumWrite/" + where[0] + "/" + replicas + " answer-ns/op" }
		compare(ns, "a quorum write with one of three stalled, "+where[1], of("stalled"), "all three well", of("well"))
	}
}

func (w workspace) network() {
	ns := w.benchmarks("bench", "^Benchmark(Network|TwoProcesses)", 3**count)
	table("Two roles over loopback", "Task", "`net.Conn`", "gRPC", "TCP", "÷ gRPC", "WebSocket", "÷ gRPC", "NATS")
	for _, s := range [][2]string{
		{"RequestReply", "request and reply"}, {"OneWay", "one-way message, with a window"}, {"Session", "a new session with one request"},
	} {
		of := func(peer string) float64 { return ns("Network" + s[0] + "/" + peer) }
		row(s[1], duration(of("conn")), duration(of("grpc")), duration(of("tcp")), ratio(of("tcp"), of("grpc")),
			duration(of("ws")), ratio(of("ws"), of("grpc")), duration(of("nats")))
	}
	table("Two processes", "Task", "TCP", "Peer", "Its time", "Ratio")
	compare(ns, "a new session with one request", "TwoProcesses/tcp", "a new gRPC stream", "TwoProcesses/grpc")
	table("More roles over loopback", "One round of", "gRPC", "TCP", "÷ gRPC", "TCP with a window", "÷ gRPC")
	for _, s := range [][2]string{{"Ring", "ring of 4"}, {"ScatterGather", "scatter-gather over 4"}} {
		of := func(peer string) float64 { return ns("Network" + s[0] + "/" + peer) }
		row(s[1], duration(of("grpc")), duration(of("tcp")), ratio(of("tcp"), of("grpc")), duration(of("tcp-window")), ratio(of("tcp-window"), of("grpc")))
	}

	cores := w.benchmarks("bench", "^BenchmarkIdleSessions$", 1)
	table("Cores that 10,000 idle sessions use", "TCP", "NATS")
	row(fmt.Sprintf("%.2f", cores("IdleSessions/tcp cores/10k-sessions")), fmt.Sprintf("%.2f", cores("IdleSessions/nats cores/10k-sessions")))
}
