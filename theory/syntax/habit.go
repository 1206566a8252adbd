package syntax

import "github.com/mpstgen/mpstgen/theory/internal/fault"

const (
	hintLoss    = `write "if lost:" as the branch; the time limit is set in Go, with Until(ctx)`
	hintLoop    = "name the start of a loop with rec, and end a branch with that name to repeat, as in: rec Loop. a -> b: X; Loop"
	hintChoice  = "one role chooses by sending a label, as in: a -> b { Yes: ..., No: ... }"
	hintMessage = "a message is written as in: sender -> receiver: Label(field type)"
	hintEnd     = "write end to finish, or the name of a rec to repeat"
)

// habits lists patterns for the line of an error, in the order in which they are
// tried. In a pattern, ‸ is the position of the error, W is a word, and a space is
// any white space. A hint may use the pattern's groups. So may a fix, which replaces
// all that the pattern matches.
var habits = []struct{ pattern, hint, fix string }{
	// Pasted text, comments and imports.
	{`‸\x1b`, fault.HintColourCodes, noFix},
	{`‸(?:#|%%|--(\s))`, "a comment starts with //", "//$1"},
	{`‸\(\*`, "a comment starts with //, or lies between /* and */", noFix},
	{`‸\. "([^"]*/)?([^"/]*)"`, `a dot import is not supported: remove the dot, and write ${2}. before each of its types`, noFix},
	{`^ ‸?package\b`, "a .mpst file has no package clause: remove this line", noFix},

	// Declarations.
	{`\b(?:sub)?protocol W (\([^()]*\))? ‸[{:]`, `write "=" after the name and the roles, and no braces around the body`, noFix},
	{`[(,] (?:role|participant|actor) ‸(W)`, "write just the role's name: $1", noFix},
	{`[(,] optional ‸(W)`, "write ${1}? for an optional role", noFix},
	{`[(,] (W) ‸(\*|\.\.\.)`, "write ${1}[] for a family of roles", noFix},
	{`^ ‸?(participant|actor|roles?)\s‸?`, "list the roles after the protocol's name, as in: protocol P(client, server) =", noFix},
	{`^ W ‸\[W\] :`, "this looks like a typing context of mpstk: give the file the extension .ctx, and mpstgen fmt converts it", noFix},

	// Arrows, roles and labels.
	{`(W) ‸<-+> (W)`, "a message goes one way: write $1 -> $2: Request; $2 -> $1: Reply", noFix},
	{`(W) ‸<-+ (W)`, "the sender comes first: write $2 -> $1", "$2 -> $1"},
	{`(?:^|[{,]) (W) (\([^()]*\))? ‸(=>|=)\s[^:]*(->|\bend\b)`, "a colon follows the label of a branch: write ${1}:", noFix},
	{`(W) (?:->‸>|‸(?:--+>>?|=+>|~>|- >|>>?)) (W)`, `the arrow is "->": write $1 -> $2: Label`, "$1 -> $2"},
	{`(W)‸-(W)`, "a name cannot have a hyphen: write ${1}_$2", "${1}_$2"},
	{`(W) ‸\[[^\]]*\] ->|-> (W) \[[^\]]*\] ‸[:{]`, "members of a family have no index: write just $1$2, inside each $1$2 { ... } if they go at their own pace", noFix},
	{`(W) ‸\? ->|-> (W) ‸\?`, "mark the role optional only in the list of roles, as in: protocol P(a, $1$2?)", noFix},
	{`(W) -> (W) ‸, (W)`, "a message has one receiver: write $1 -> $2: Label; $1 -> $3: Label", noFix},
	{`(W) ‸?(\([^()]*\))? ‸?from (W) to (W)`, "write $3 -> $4: $1$2", "$3 -> $4: $1$2"},
	{`(W) ‸sends? (W) to (W)`, "write $1 -> $3: $2", "$1 -> $3: $2"},
	{`: ‸"`, "a label is one word, with no quotes", noFix},

	// Losses and time.
	{`\b(?i:timeout|after|within|deadline) ‸\d|\b(?:on|if|when) ‸?(?i:timeout|crash|crashed|fail|failed|failure|error|dead|down|lost\s+‸?W|W\s+(is\s+)?lost)\b`, hintLoss, noFix},
	{`\b(try|catch|except|finally) ‸`, `to go on after a role has failed, give the receive from it a branch "if lost:"`, noFix},

	// Control flow.
	{`\b(?:continue|goto|jump|repeat) ‸(W)( (?:$|[;,}]))`, "write just $1 to go back to rec $1", "$1$2"},
	{`\b(?:for each|foreach|forall|for all) ‸?(W)|\bfor ‸(W) (?:in|:=)|\beach ‸(W) (?:\[|in\b)`, "to talk to each member of a family, write its name alone, as in: each worker { ... }", noFix},
	{`\b(loop|while|for|repeat|forever|do) ‸(\{|\(|true\b)|\b(loop|while) ‸`, hintLoop, noFix},
	{`\brec (W) ‸[{:=]`, "a dot follows the name, and the loop has no braces: write rec ${1}.", noFix},
	{`\b(par|parallel|go|fork) ‸`, "put the messages in sequence: those between different roles still overlap", noFix},
	{`\bcase ‸(W)`, "a branch is just its label and a colon: write ${1}:", noFix},
	{`‸(or\b|\|)`, "a comma goes between the branches of a choice, which share one pair of braces", noFix},
	{`\bchoice ‸(at\b|W \{)|\b(if|alt|opt|select|switch|match|either) ‸`, hintChoice, noFix},
	{`\b(?:call|run|include|use) ‸(W) (\([^()]*\))|(?:^|[;=]) (W)‸(\([\pL\pN_, ]*\)) ($|[;{])`, "to call a subprotocol, write do $1$2$3$4", noFix},
	{`\bdo ‸(W) ($|[;{,])`, "a call lists its roles, as in: do ${1}(client, server)", noFix},

	// Payloads.
	{`(W)\?? ‸?\??: ‸?([^,()]*[^,()\s])[^()]*\)`, "a field is written as in Go, with no colon: $1 $2", noFix},
	{`[(,] ((?:\[\d*\]|\*|map\[W\])+[\pL\pN_.]+|W\.W) ‸(W) [,)]`, "the name comes first, as in Go: $2 $1", noFix},
	{`\([^()]*W‸?<[^()]*>[^()]*\)`, "a payload type is a Go type, such as []int, map[string]int or List[int]", noFix},
	{`\([^()]*?(W)‸?\[‸?\]`, "a slice is written as in Go: []$1", noFix},
	{`\([^()]*‸=`, "a field has no default value", noFix},
	{`-> W : (W) ‸[{<\[]`, "a payload goes in parentheses, as in ${1}(id int)", noFix},

	// Separators.
	{`[\pL\pN_)] ‸\. (W (->|→|!|\?)|end\b|$)`, `a semicolon goes between messages`, noFix},
	{`-> W : (W) ‸(W)[\pL\pN_ ]*($|[;,(])`, "a label is one word, as in ${1}_$2", noFix},
	{`^ W‸\.W \(`, hintMessage, noFix},
}

const noFix = ""

// foreignFormats lists how files in formats that have no reader begin.
var foreignFormats = []struct{ start, hint string }{
	{"sequenceDiagram", "this is a Mermaid diagram: " + hintDiagram},
	{"```mermaid", "this is a Mermaid diagram: " + hintDiagram},
	{"@startuml", "this is a PlantUML diagram: " + hintDiagram},
	{`syntax = "proto`, "this is a protobuf file: write a call as client -> server: Request(r *pb.Request); server -> client: Reply(r *pb.Reply)"},
}

const hintDiagram = `write each arrow as "a -> b: Label;", an alt as "a -> b { X: ..., Y: ... }", and a loop with rec`

// jumpHints holds the hints for words of other languages that parse as jumps.
var jumpHints = map[string]string{
	"break": hintEnd, "continue": hintEnd, "return": hintEnd, "exit": hintEnd, "stop": hintEnd, "done": hintEnd, "close": hintEnd,
	"loop": hintLoop, "repeat": hintLoop,
}
