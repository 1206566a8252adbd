package session

// growStack gives a new goroutine at once the stack that a networked role will need.
// Growing a stack copies it, which costs little while it is nearly empty. Left to
// itself, it would grow several times from deep within the first system call.
//
//go:noinline
func growStack() {
	if useFrame {
		var frame [4 << 10]byte
		keep(frame[:])
	}
}

// growLocalStack is growStack for a role in one process. It only doubles the smallest
// stack, since a family may have many members.
//
//go:noinline
func growLocalStack() {
	if useFrame {
		var frame [1536]byte
		keep(frame[:])
	}
}

// useFrame is always false. The compiler cannot know that, so it reserves the frames
// above, which are then not even cleared.
var useFrame bool

//go:noinline
func keep([]byte) {}
