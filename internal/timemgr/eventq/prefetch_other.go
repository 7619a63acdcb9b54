//go:build !amd64 || purego

package eventq

func prefetch(*chunk) {}
