package gen

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/model/machine"
)

// initialisms are written in capitals in short names. An addition would rename
// users' types and fields, so the list is closed. docs/api.md repeats it.
var initialisms = strings.Fields(`ACL API ASCII CPU CSS DB DNS EOF GID GUID HTML HTTP HTTPS ID IP JSON QPS RAM RPC
	SLA SMTP SQL SSH TCP TLS TTL UDP UI UID URI URL UTF8 UUID VM XML XMPP XSRF XSS`)

// capitalised matches one word of a name such as GetUserId.
var capitalised = regexp.MustCompile(`\p{Lu}[\p{Ll}\p{Nd}]+`)

// withInitialisms turns GetUserId into GetUserID, and Urls into URLs.
func withInitialisms(name string) string {
	return capitalised.ReplaceAllStringFunc(name, func(word string) string {
		for _, stem := range []string{word, strings.TrimSuffix(word, "s"), strings.TrimRight(word, "0123456789")} {
			if upper := strings.ToUpper(stem); slices.Contains(initialisms, upper) {
				return upper + word[len(stem):]
			}
		}
		return word
	})
}

// shortNames knows, for each short name that a place of one role could have, the
// state that it would name, or severalStates.
type shortNames map[string]int

const severalStates = -1

func (n *namer) findShortNames(places []*machine.Place) shortNames {
	names := shortNames{}
	for _, p := range places {
		if p.Kind != machine.PathPlace {
			continue
		}
		for _, name := range n.shortCandidates(p) {
			if state, seen := names[name]; seen && state != p.State {
				names[name] = severalStates
			} else {
				names[name] = p.State
			}
		}
	}
	return names
}

// shortCandidates returns the names that end with the last word of the path to p
// and have none, one, two or more of the words before it.
func (n *namer) shortCandidates(p *machine.Place) []string {
	words := n.pathWords(p)
	var names []string
	for count := 1; count <= min(len(words), machine.LongestPath); count++ {
		names = append(names, afterName(n.role.word, words[len(words)-count:]))
	}
	return names
}

// shortName returns the shortest name for p that is free and fits no other state,
// or "" if there is none. If the state has that name already, isNew is false.
func (n *namer) shortName(p *machine.Place, names shortNames) (id string, isNew bool) {
	for _, id := range n.shortCandidates(p) {
		switch {
		case names[id] != p.State:
		case n.given[id]:
			return id, false
		case n.isFree(p, id):
			return id, true
		}
	}
	return "", true
}
