package pathmatch

import (
	"math/rand/v2"
	"testing"
)

func TestChildrenAreAMap(t *testing.T) {
	edges := []edge{{}, {literal, "a"}, {parameter, "a"}, {parameter, ""}, {wildcard, ""}}
	random := rand.New(rand.NewPCG(1, 2))
	var c children[int]
	want := map[edge]*node[int]{}
	for step := range 5000 {
		if e := edges[random.IntN(len(edges))]; want[e] == nil && random.IntN(2) == 0 {
			want[e] = &node[int]{}
			c.add(e, want[e])
		} else {
			delete(want, e)
			c.remove(e)
		}
		for _, e := range edges {
			if c.get(e) != want[e] || c.isEmpty() != (len(want) == 0) {
				t.Fatalf("after step %d, %v differs from a map", step, e)
			}
		}
	}
}
