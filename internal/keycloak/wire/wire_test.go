package wire

import (
	"encoding/json"
	"reflect"
	"testing"
)

const shorthand = `{"name":"A","owner":"alice","scopes":["b",{"name":"a"}],"resource_scopes":["b"],"attributes":{"one":"1","two":["1","2"]}}`

func TestResourceShorthand(t *testing.T) {
	var r Resource
	if err := json.Unmarshal([]byte(shorthand), &r); err != nil {
		t.Fatal(err)
	}
	if r.Owner.ID != "alice" || !reflect.DeepEqual(r.ScopeNames(), []string{"a", "b"}) ||
		!reflect.DeepEqual(r.Attributes, map[string]Values{"one": {"1"}, "two": {"1", "2"}}) {
		t.Errorf("got %+v", r)
	}
}

func FuzzResource(f *testing.F) {
	f.Add(shorthand)
	f.Add(`{"owner":null,"scopes":[null],"attributes":{"a":null}}`)
	f.Fuzz(func(t *testing.T, text string) {
		var first, second Resource
		if json.Unmarshal([]byte(text), &first) != nil {
			return
		}
		written, err := json.Marshal(first)
		if err != nil || json.Unmarshal(written, &second) != nil || !reflect.DeepEqual(first.ScopeNames(), second.ScopeNames()) {
			t.Errorf("%s was written as %s", text, written)
		}
	})
}
