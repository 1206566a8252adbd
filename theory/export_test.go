package theory

// Realises is the check on the result of synthesis, which no input can make fail.
var Realises = realises

// Rules names the rules that a test can switch off.
var Rules = map[string]rule{
	"no-race":              ruleNoRace,
	"loss-blocks-nobody":   ruleLossBlocksNobody,
	"no-fallible-rival":    ruleNoFallibleRival,
	"loss-everywhere":      ruleLossEverywhere,
	"lost-before-wait":     ruleLostBeforeWait,
	"only-receivers-close": ruleOnlyReceiversClose,
	"no-closing-cycle":     ruleNoClosingCycle,
	"optional-send-taken":  ruleOptionalSendTaken,
	"choice-in-each":       ruleChoiceInEach,
	"only-hub-in-each":     ruleOnlyHubInEach,
	"members-rejoin":       ruleMembersRejoin,
	"no-part-after-loop":   ruleNoPartAfterLoop,
	"subtype-same-senders": ruleSubtypeSameSenders,
	"subtype-same-losses":  ruleSubtypeSameLosses,
}

// SwitchOff switches off the rule with the name, or none for "". No check may be
// running meanwhile.
func SwitchOff(name string) { switchedOff = Rules[name] }
