package nats

// Lent returns the bytes of window that the streams of this process hold.
func Lent() int {
	lent.Lock()
	defer lent.Unlock()
	return lent.bytes
}
