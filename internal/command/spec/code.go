package spec

import "github.com/mpstgen/mpstgen/theory"

// The codes of this package's diagnostics. They are public, and are listed in
// docs/diagnostics.md.
const (
	codeLimit               theory.Code = "limit"
	codeNotASession         theory.Code = "not-a-session"
	codeClaimNotProjectable theory.Code = "claim-not-projectable"
	codeSubprotocol         theory.Code = "subprotocol-only"
	codeLossLabel           theory.Code = "loss-label"
	codeUnhandledLoss       theory.Code = "unhandled-loss"
	codeRoleAdded           theory.Code = "role-added"
	codeRoleRemoved         theory.Code = "role-removed"
	codeFieldMoved          theory.Code = "field-moved"
)

// errorf returns a diagnostic with a code and a formatted message.
func errorf(code theory.Code, pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := theory.Errorf(pos, format, args...)
	d.Code = code
	return d
}
