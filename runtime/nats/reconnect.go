package nats

import (
	"maps"
	"sync"

	"github.com/nats-io/nats.go"
)

// A watcher tells the streams of one NATS connection when that has reconnected.
// It listens for changes of status, because the connection's handlers belong to
// the program. It exists only while there are streams, so nothing needs closing.
type watcher struct {
	connected chan nats.Status
	streams   map[*conn]bool // guarded by the lock of watchers
}

var watchers = struct {
	sync.Mutex
	byConnection map[*nats.Conn]*watcher
}{byConnection: map[*nats.Conn]*watcher{}}

// watchReconnects has c.handleReconnect called after each reconnect.
func watchReconnects(c *conn) {
	if joinWatcher(c, nil) {
		return
	}
	// This waits for the connection's lock, which an attempt to reconnect holds for
	// seconds, so it must not happen under the lock that all connections share.
	w := &watcher{connected: c.nc.StatusChanged(nats.CONNECTED), streams: map[*conn]bool{}}
	if joinWatcher(c, w) {
		c.nc.RemoveStatusListener(w.connected)
		return
	}
	go w.run()
}

// joinWatcher adds c to the watcher of its connection, and reports whether there
// was one. If not, then spare, unless it is nil, becomes that watcher and gets c.
func joinWatcher(c *conn, spare *watcher) (existed bool) {
	watchers.Lock()
	defer watchers.Unlock()
	w, existed := watchers.byConnection[c.nc]
	if !existed && spare != nil {
		w, watchers.byConnection[c.nc] = spare, spare
	}
	if w != nil {
		w.streams[c] = true
	}
	return existed
}

func unwatchReconnects(c *conn) {
	watchers.Lock()
	w := watchers.byConnection[c.nc]
	delete(w.streams, c)
	last := len(w.streams) == 0
	if last {
		delete(watchers.byConnection, c.nc)
	}
	watchers.Unlock()
	if last {
		c.nc.RemoveStatusListener(w.connected) // closes the channel, which ends run
	}
}

func (w *watcher) run() {
	for range w.connected {
		watchers.Lock()
		streams := maps.Clone(w.streams)
		watchers.Unlock()
		for c := range streams {
			c.handleReconnect()
		}
	}
}
