package claim

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"testing"
)

func FuzzSplitAgreesWithEncodingJSON(f *testing.F) {
	for _, seed := range []string{
		`{}`, `[ ]`, `"a\"\u00e9"`, "\"\xff\"", `{"a":1,"\u0061" : [ {"b":"]}\\"} , null ],"":{"c":":,"}}`, `[1e3,"a,b",[[]],true]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if !json.Valid(data) {
			return
		}
		data = bytes.TrimSpace(data)
		var object Object
		var list []json.RawMessage
		var text string
		same := func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }
		if json.Unmarshal(data, &object) == nil && !maps.EqualFunc(object, Members(data), same) {
			t.Errorf("got members %s", Members(data))
		}
		if json.Unmarshal(data, &list) == nil && !slices.EqualFunc(list, elements(data), same) {
			t.Errorf("got elements %s", elements(data))
		}
		if json.Unmarshal(data, &text) == nil && text != Scalar(data) {
			t.Errorf("got text %q", Scalar(data))
		}
	})
}

func TestAttributes(t *testing.T) {
	got := NewSet([]byte(` {"empty":"","none":[],"null":null,"n":1.0E21,"mixed":["",null,[1],{},true],"o":{ "a": 1 },
		"kc.realm.roles":["forged"],"realm_access":{"roles":["r"]}}`)).Attributes
	want := map[string][]string{
		"n": {"1.0E21"}, "mixed": {"", "null", "", "", "true"}, "o": {`{"a":1}`},
		"kc.realm.roles": {"r"}, "realm_access": {`{"roles":["r"]}`},
	}
	if !maps.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %q", got)
	}
}
