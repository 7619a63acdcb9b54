//go:build !purego

package eventq

//go:noescape
func prefetch(c *chunk)
