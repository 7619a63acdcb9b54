package member

// Parting reports whether the member has resigned, and waits for acknowledgements before it says so.
func (m *Member) Parting() bool { return m.tolerance != nil && m.tolerance.parting }
