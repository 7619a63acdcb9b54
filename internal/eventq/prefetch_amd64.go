//go:build !purego

package eventq

// prefetch starts to bring a chunk, which may be nil, into the cache. Chunks lie all
// over memory, so the processor cannot guess which comes next.
//
//go:noescape
func prefetch(c *chunk)
