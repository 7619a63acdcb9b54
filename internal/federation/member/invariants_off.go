//go:build !invariants

package member

func (m *Member) checkInvariants() {}
