package eventq

// Tree is an AVL tree tuned for event lists: it knows its least and greatest
// nodes, so that taking the first and adding a new last or first need no search.
// The zero value is empty.
type Tree[V any] struct {
	root, least, greatest *node[V]
	spare                 *node[V] // deleted nodes, linked by parent
	size, spares          int
}

const left, right = 0, 1

type node[V any] struct {
	key    Key
	child  [2]*node[V]
	parent *node[V]
	tilt   int8 // right height minus left height
	value  V
}

// Len returns the number of keys.
func (t *Tree[V]) Len() int { return t.size }

// Min returns the least key and its value, or false if the tree is empty.
func (t *Tree[V]) Min() (k Key, v V, ok bool) {
	if t.least == nil {
		return k, v, false
	}
	return t.least.key, t.least.value, true
}

// Insert adds k with its value. Keys should be distinct; a repeated one is
// kept too, and Delete then removes either.
func (t *Tree[V]) Insert(k Key, v V) {
	n := t.newNode(&k, v)
	switch {
	case t.root == nil:
		t.root, t.least, t.greatest = n, n, n
	case !k.Less(&t.greatest.key):
		t.attach(n, t.greatest, right)
		t.greatest = n
	case k.Less(&t.least.key):
		t.attach(n, t.least, left)
		t.least = n
	default:
		t.descend(n)
	}
}

// Delete removes k and reports whether it was there.
func (t *Tree[V]) Delete(k Key) bool {
	n := t.least
	if n != nil && n.key != k {
		n = t.find(&k)
	}
	if n == nil {
		return false
	}
	if n == t.least {
		t.least = n.inward(right)
	}
	if n == t.greatest {
		t.greatest = n.inward(left)
	}
	t.remove(n)
	return true
}

func (t *Tree[V]) find(k *Key) *node[V] {
	n := t.root
	for n != nil && n.key != *k {
		n = n.child[n.sideFor(k)]
	}
	return n
}

func (t *Tree[V]) newNode(k *Key, v V) *node[V] {
	n := t.spare
	if n == nil {
		n = new(node[V])
	} else {
		t.spare, n.parent = n.parent, nil
		t.spares--
	}
	n.key, n.value = *k, v
	t.size++
	return n
}

// recycle keeps n for reuse, unless the spares would far outnumber the keys.
func (t *Tree[V]) recycle(n *node[V]) {
	const slack = 1024
	t.size--
	if t.spares > t.size+slack {
		t.spare = t.spare.parent
		t.spares--
		return
	}
	*n = node[V]{parent: t.spare}
	t.spare = n
	t.spares++
}

// descend searches from the root for n's place and attaches it there.
func (t *Tree[V]) descend(n *node[V]) {
	for p := t.root; ; {
		side := p.sideFor(&n.key)
		if p.child[side] == nil {
			t.attach(n, p, side)
			return
		}
		p = p.child[side]
	}
}

func (t *Tree[V]) attach(n, p *node[V], side int) {
	p.child[side], n.parent = n, p
	for ; p != nil; n, p = p, p.parent {
		p.tilt += tiltTo(p.sideOf(n))
		switch p.tilt {
		case 0:
			return
		case -2, 2:
			t.rebalance(p)
			return
		}
	}
}

func (t *Tree[V]) remove(n *node[V]) {
	if n.child[left] != nil && n.child[right] != nil {
		next := n.child[right]
		for next.child[left] != nil {
			next = next.child[left]
		}
		n.key, n.value = next.key, next.value
		if next == t.greatest {
			t.greatest = n
		}
		n = next
	}
	heir := n.child[left]
	if heir == nil {
		heir = n.child[right]
	}
	p, side := n.parent, left
	if p != nil {
		side = p.sideOf(n)
	}
	t.replace(n, heir)
	t.recycle(n)
	for p != nil {
		p.tilt -= tiltTo(side)
		if p.tilt == -2 || p.tilt == 2 {
			p = t.rebalance(p)
		}
		if p.tilt != 0 || p.parent == nil {
			return
		}
		p, side = p.parent, p.parent.sideOf(p)
	}
}

// replace hangs heir, which may be nil, where n hung.
func (t *Tree[V]) replace(n, heir *node[V]) {
	if heir != nil {
		heir.parent = n.parent
	}
	if n.parent == nil {
		t.root = heir
	} else {
		n.parent.child[n.parent.sideOf(n)] = heir
	}
}

// rebalance mends a tilt of two and returns the subtree's new root.
func (t *Tree[V]) rebalance(n *node[V]) *node[V] {
	heavy := left
	if n.tilt > 0 {
		heavy = right
	}
	if c := n.child[heavy]; c.tilt == -tiltTo(heavy) {
		t.rotate(c, 1-heavy)
	}
	return t.rotate(n, heavy)
}

// rotate lifts n's child on the given side above n, and returns it.
func (t *Tree[V]) rotate(n *node[V], side int) *node[V] {
	c := n.child[side]
	inner := c.child[1-side]
	n.child[side] = inner
	if inner != nil {
		inner.parent = n
	}
	t.replace(n, c)
	c.child[1-side], n.parent = n, c
	sign := tiltTo(side)
	n.tilt -= sign * (1 + max(sign*c.tilt, 0))
	c.tilt -= sign * (1 - min(sign*n.tilt, 0))
	return c
}

// inward returns the neighbour of an outermost node, whose only child, if it
// has one, is a leaf on the given side.
func (n *node[V]) inward(side int) *node[V] {
	if c := n.child[side]; c != nil {
		return c
	}
	return n.parent
}

func (n *node[V]) sideFor(k *Key) int {
	if k.Less(&n.key) {
		return left
	}
	return right
}

func (n *node[V]) sideOf(child *node[V]) int {
	if n.child[left] == child {
		return left
	}
	return right
}

func tiltTo(side int) int8 {
	if side == left {
		return -1
	}
	return 1
}
