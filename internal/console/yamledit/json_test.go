package yamledit

import "testing"

func TestToJSON(t *testing.T) {
	doc, _ := Parse("base: &base {a: 007, b: true}\nitem:\n  <<: *base\n  b: [~, 1.0]\n")
	if got, err := ToJSON(Get(doc.Root, "item")); string(got) != `{"a":"007","b":[null,"1.0"]}` {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestToJSONEndsOnACycle(t *testing.T) {
	for _, text := range []string{"a: &a [*a, *a]\n", "a: &a {<<: *a}\n"} {
		doc, err := Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := ToJSON(doc.Root); err == nil {
			t.Errorf("%q was converted", text)
		}
	}
}
