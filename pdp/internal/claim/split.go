package claim

import (
	"bytes"
	"encoding/json"
	"iter"
)

// pieces yields the elements of an array, or in turn the keys and values of an
// object, as slices of it. encoding/json would check and copy each level anew,
// which for a token costs nearly as much as its signature.
func pieces(container json.RawMessage) iter.Seq[json.RawMessage] {
	return func(yield func(json.RawMessage) bool) {
		start, depth := 1, 0
		for i := 1; i < len(container); i++ {
			switch c := container[i]; {
			case c == '"':
				for i++; container[i] != '"'; i++ {
					if container[i] == '\\' {
						i++
					}
				}
			case c == '{' || c == '[':
				depth++
			case depth > 0:
				if c == '}' || c == ']' {
					depth--
				}
			case c == ',' || c == ':' || c == '}' || c == ']':
				if piece := bytes.TrimSpace(container[start:i]); len(piece) > 0 && !yield(piece) {
					return
				}
				start = i + 1
			}
		}
	}
}
