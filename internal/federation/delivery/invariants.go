//go:build invariants

package delivery

import "fmt"

// Check returns an error if the bytes charged are not those that are held.
func (q *Queue[O]) Check() error {
	held := 0
	for _, in := range q.inboxes {
		for e := range in.items.All {
			held += int(e.Value.size)
		}
	}
	for e := range q.untimed.All {
		held += e.Value.size()
	}
	if held != q.held {
		return fmt.Errorf("%d bytes are held, and %d charged", held, q.held)
	}
	return nil
}
