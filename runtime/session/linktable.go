package session

// fewLinks is how many links a node can have with no allocation for lists of them.
const fewLinks = 4

// A linkTable holds a node's links. Most nodes have so few that a search beats a map.
type linkTable struct {
	all    []*remoteLink // in the order in which they were made
	room   [fewLinks]*remoteLink
	byPeer map[roleID]*remoteLink // the links beyond the first fewLinks
}

// find returns the link to a peer, or nil.
func (t *linkTable) find(peer roleID) *remoteLink {
	for _, l := range t.all[:min(len(t.all), fewLinks)] {
		if l.peer == peer {
			return l
		}
	}
	return t.byPeer[peer]
}

func (t *linkTable) add(l *remoteLink) {
	switch len(t.all) {
	case 0:
		t.all = t.room[:0]
	case fewLinks:
		t.byPeer = map[roleID]*remoteLink{}
	}
	t.all = append(t.all, l)
	if t.byPeer != nil {
		t.byPeer[l.peer] = l
	}
}
