package pathmatch

type edge struct {
	kind kind
	text string
}

// children maps edges to nodes. Most nodes have one child, for which a map would
// take several times the node's own memory, and two more cache misses a lookup.
type children[T comparable] struct {
	firstEdge edge
	first     *node[T]
	others    map[edge]*node[T]
}

func (c *children[T]) get(e edge) *node[T] {
	if c.first != nil && c.firstEdge == e {
		return c.first
	}
	if c.others == nil {
		return nil
	}
	return c.others[e]
}

// add takes an edge that get does not find.
func (c *children[T]) add(e edge, child *node[T]) {
	switch {
	case c.first == nil:
		c.firstEdge, c.first = e, child
	case c.others == nil:
		c.others = map[edge]*node[T]{e: child}
	default:
		c.others[e] = child
	}
}

func (c *children[T]) remove(e edge) {
	if c.firstEdge == e {
		c.firstEdge, c.first = edge{}, nil
	}
	delete(c.others, e)
}

func (c *children[T]) each(visit func(*node[T])) {
	if c.first != nil {
		visit(c.first)
	}
	for _, child := range c.others {
		visit(child)
	}
}

func (c *children[T]) isEmpty() bool { return c.first == nil && len(c.others) == 0 }
