//go:build !linux

package stdio

func (*Pipes) tune() {}
