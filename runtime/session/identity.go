package session

import (
	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
)

// peers implements network.
func (n *node) peers() map[string]PeerInfo {
	streams := map[string]connection.Stream{}
	n.mu.Lock()
	for _, l := range n.links.all {
		if l.conn != nil {
			streams[l.name] = l.conn.Stream()
		}
	}
	n.mu.Unlock()
	peers := make(map[string]PeerInfo, len(streams))
	for name, stream := range streams {
		peers[name] = PeerInfo{Addr: capability.RemoteAddr(stream), TLS: capability.TLS(stream)}
	}
	return peers
}
