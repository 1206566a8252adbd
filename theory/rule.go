package theory

// A rule is a condition that the checker adds to the paper's, for the forms that
// the paper lacks. The tests switch each off in turn, to show that the checker
// would then accept something that goes wrong. docs/theory.md explains them.
type rule uint8

const (
	noRule                 rule = iota
	ruleNoRace                  // no second sender is ready for a state with several
	ruleLossBlocksNobody        // in the test for races, "if lost" does not wait for the lost role
	ruleNoFallibleRival         // a state with several senders has no fallible one
	ruleLossEverywhere          // a state with "if lost" has it in every node that it stands for
	ruleLostBeforeWait          // "if lost" is the only branch only once the role is lost
	ruleOnlyReceiversClose      // only a state that receives may merge with the end
	ruleNoClosingCycle          // optional roles do not wait for each other to close
	ruleOptionalSendTaken       // the message of an optional role can always still be received
	ruleChoiceInEach            // members choose, and see or suffer losses, only inside each
	ruleOnlyHubInEach           // inside each, a member talks only to the hub
	ruleMembersRejoin           // after each, all members behave alike again
	ruleNoPartAfterLoop         // a family has no part after an each block that can loop
	ruleSubtypeSameSenders      // a subtype waits for no further sender
	ruleSubtypeSameLosses       // a subtype has no further "if lost"
)

// switchedOff is noRule, except in the test that switches the rules off.
var switchedOff = noRule

func ruleOff(r rule) bool { return switchedOff == r }
