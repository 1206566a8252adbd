// Package sessiontest checks that roles behave over a transport as they do in
// one process. A transport's test calls [TestTransport], and does well to check
// for leaked goroutines afterwards.
package sessiontest

import (
	"slices"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Network makes a new listener for each of the roles, such that each can dial
// all the others. The one listener of a family takes all its members. The suite
// closes the listeners; the Network may register other cleanups with t.
type Network func(t *testing.T, roles []string) map[string]session.Listener

// TestTransport runs the suite as subtests of t, each on a network of its own.
// The transport must be able to hold 1,000 connections at once, and its codec
// to carry what the default one does.
func TestTransport(t *testing.T, network Network) {
	if network == nil {
		t.Fatal("sessiontest: the Network is nil")
	}
	runCases(t, network, slices.Concat(sharedCases, servingCases))
}

type testCase struct {
	name string
	run  func(*testing.T, Network)
}

// runCases runs the roles in one process if network is nil.
func runCases(t *testing.T, network Network, cases []testCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { c.run(t, network) })
	}
}

// sharedCases hold in one process too.
var sharedCases = []testCase{
	{"RequestAndReply", testRequestAndReply},
	{"AnyRoleOpens", testAnyRoleOpens},
	{"Families", testFamilies},
	{"SendWaitsForItsReceiver", testSendWaits},
	{"SendReturnsBeforeTheReply", testSendReturnsBeforeReply},
	{"Payloads", testPayloads},
	{"LargePayloads", testLargePayloads},
	{"OpaquePayload", testOpaquePayload},
	{"Observer", testObserver},
	{"ThousandSessions", testThousandSessions},
	{"ErrorAtEachStep", testErrorAtEachStep},
	{"BrokenRoles", testBrokenRoles},
	{"Cancellation", testCancellation},
	{"FailureReachesABusyRole", testFailureReachesBusyRole},
	{"SlowRolesAreAlive", testSlowRoles},
	{"SeveralSenders", testSeveralSenders},
	{"OptionalRoles", testOptionalRoles},
	{"Each", testEach},
	{"LossAtEachStep", testLossAtEachStep},
	{"StallAtEachStep", testStallAtEachStep},
	{"OnlyFallibleRoles", testOnlyFallibleRoles},
	{"StreamUntilLost", testStreamUntilLost},
	{"GivingUp", testGivingUp},
	{"MessageRacesUntil", testMessageRacesUntil},
	{"InfoReachesEveryRole", testInfoReachesEveryRole},
	{"Sentinels", testSentinels},
}

var servingCases = []testCase{
	{"AnotherProtocol", testAnotherProtocol},
	{"SessionLimit", testSessionLimit},
	{"MessageLimit", testMessageLimit},
	{"GracefulShutdown", testGracefulShutdown},
	{"ShutdownAfterGrace", testShutdownAfterGrace},
	{"AbsentRole", testAbsentRole},
	{"LateInvitation", testLateInvitation},
	{"AbsentFallibleRole", testAbsentFallibleRole},
	{"CutBetweenFallibleRoles", testCutBetweenFallibleRoles},
	{"MoveTimeout", testMoveTimeout},
	{"SessionTimeout", testSessionTimeout},
	{"FailuresBeforeTheWelcome", testFailuresBeforeTheWelcome},
	{"WrappedConnections", testWrappedConnections},
	{"FullReplica", testFullReplica},
	{"ListenerClosedAfterTheWelcome", testListenerClosedAfterTheWelcome},
	{"SilentCallers", testSilentCallers},
	{"PanickingCallbacks", testPanickingCallbacks},
	{"ErrorText", testErrorText},
}
