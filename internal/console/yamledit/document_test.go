package yamledit

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
)

const sample = `# The whole file.
strategy:   unanimous   # oddly spaced

resources:
    # Albums.
    - {name: Album, scopes: [album:view, "album:delete"]}  # one line
    - {name: Photo,
       scopes: [view]}

policies:
# Who may look.
- name: Users   # the name
  type: role
  roles:
    - user    # everybody
    # Guests too.
    - guest

# A script.
- name: Script
  code: |
    // no comment of YAML's:
    # nor this

    $evaluation.grant()

-
  name: Late
  type: owner
# The end.
`

func item(root *yaml.Node, list string, i int) *yaml.Node { return Get(root, list).Content[i] }

func fromJSON(t testing.TB, text string) *yaml.Node {
	t.Helper()
	n, err := FromJSON([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func remove(root *yaml.Node, list string, i int) {
	n := Get(root, list)
	n.Content = slices.Delete(n.Content, i, i+1)
}

func TestAnEditChangesOnlyItsOwnLines(t *testing.T) {
	tests := []struct {
		name     string
		edit     func(root *yaml.Node)
		old, new string
	}{
		{"nothing", func(*yaml.Node) {}, "", ""},
		{"the same value", func(r *yaml.Node) { Set(r, "strategy", String("unanimous")) }, "", ""},
		{
			"a flow item", func(r *yaml.Node) {
				Set(item(r, "resources", 0), "scopes", fromJSON(t, `["album:view", "album:delete", "album:share"]`))
			},
			`"album:delete"]}  # one line`, `"album:delete", album:share]} # one line`,
		},
		{
			"a field keeps its comment", func(r *yaml.Node) { Set(item(r, "policies", 0), "name", String("People")) },
			"- name: Users   # the name", "- name: People # the name",
		},
		{
			"a block list keeps its comments", func(r *yaml.Node) {
				Set(item(r, "policies", 0), "roles", fromJSON(t, `["user", {"name": "admin", "required": true}, "guest"]`))
			},
			"    # Guests too.\n", "    - {name: admin, required: true}\n    # Guests too.\n",
		},
		{
			"the key beside the dash goes", func(r *yaml.Node) { Delete(item(r, "policies", 0), "name") },
			"- name: Users   # the name\n  type: role", "- type: role",
		},
		{
			"a key after a script", func(r *yaml.Node) { Set(item(r, "policies", 1), "logic", String("negative")) },
			"grant()\n", "grant()\n  logic: negative\n",
		},
		{
			"a script", func(r *yaml.Node) { Set(item(r, "policies", 1), "code", String("a()\nb()\n")) },
			"    // no comment of YAML's:\n    # nor this\n\n    $evaluation.grant()\n", "    a()\n    b()\n",
		},
		{
			"under a bare dash", func(r *yaml.Node) { Set(item(r, "policies", 2), "type", String("true")) },
			"type: owner", `type: "true"`,
		},
		{
			"a comment goes with its item", func(r *yaml.Node) { remove(r, "policies", 1) },
			regexp.MustCompile(`(?s)# A script.*grant..\n\n`).FindString(sample), "",
		},
		{
			"a comment that heads others stays", func(r *yaml.Node) { remove(r, "resources", 0) },
			`    - {name: Album, scopes: [album:view, "album:delete"]}  # one line` + "\n", "",
		},
		{
			"a new item", func(r *yaml.Node) {
				list := Get(r, "resources")
				list.Content = append(list.Content, fromJSON(t, `{"name": "a, b", "uris": ["/a/{id}"]}`))
			},
			"[view]}\n", "[view]}\n    - {name: 'a, b', uris: ['/a/{id}']}\n",
		},
		{
			"a new list", func(r *yaml.Node) { Set(r, "scopes", fromJSON(t, `["x"]`)) },
			"# The end.", "\nscopes: [x]\n# The end.",
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			doc, err := Parse(sample)
			if err != nil || !strings.Contains(sample, tt.old) {
				t.Fatalf("bad test: %v", err)
			}
			tt.edit(doc.Root)
			got, err := doc.Text()
			if want := strings.Replace(sample, tt.old, tt.new, 1); err != nil || got != want {
				t.Errorf("got %v\n%s\nwant\n%s", err, got, want)
			}
		})
	}
}

func TestTextsWithoutABlockMapping(t *testing.T) {
	for text, want := range map[string]string{
		"":                  "a: b\n",
		"# only this":       "# only this\na: b\n",
		"---\n":             "---\na: b\n",
		"# top\n{x: y}\n":   "# top\n{x: y, a: b}\n",
		"a: x\nz: |\n  end": "a: b\nz: |\n  end",
		"x: y":              "x: y\na: b\n",
		"x: y\n...\n":       "x: y\na: b\n...\n",
	} {
		doc, err := Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		Set(doc.Root, "a", String("b"))
		if got, err := doc.Text(); got != want {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestParseRefusesWhatIsNotOneMapping(t *testing.T) {
	for _, text := range []string{"- a\n", "a: 1\n---\nb: 2\n", "a: [\n", "word"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestAnEditNeverReachesThroughAnAnchor(t *testing.T) {
	const text = "a: &shared [x]\nb: *shared\n"
	for name, edit := range map[string]func(*yaml.Node){
		"changed": func(r *yaml.Node) { Set(r, "a", fromJSON(t, `["x", "y"]`)) },
		"deleted": func(r *yaml.Node) { Delete(r, "a") },
	} {
		doc, _ := Parse(text)
		edit(doc.Root)
		if got, err := doc.Text(); !errors.Is(err, ErrEntangled) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	doc, _ := Parse(text)
	Set(doc.Root, "b", fromJSON(t, `["y"]`))
	if got, err := doc.Text(); got != "a: &shared [x]\nb: [y]\n" {
		t.Errorf("replacing the alias: got %q, %v", got, err)
	}
}

func TestAnyTextSurvivesAsAValue(t *testing.T) {
	for _, value := range []string{
		"a: b", "a:b", "x:", "# no", "null", "1", "0x1f", "12:30", "*x", "&x", " lead", "trail ", "two\nlines", "\n", "a\n\n",
		"  indented\nscript", "tab\t\nend", "<b>", "é\u2028x", "😀", "a\r\nb", "\x00", "${VAR}", "[", "'\"", "---", "<<", "a:\uE000", "a:,b", "a:]",
	} {
		for _, list := range []string{"resources", "policies"} {
			doc, _ := Parse(sample)
			Set(item(doc.Root, list, 0), "name", String(value))
			text, err := doc.Text()
			var back map[string]yaml.Node
			if err := errors.Join(err, yaml.Unmarshal([]byte(text), &back)); err != nil {
				t.Errorf("%q in %s: %v", value, list, err)
			} else if got := Get(back[list].Content[0], "name"); got.Value != value || got.Tag != "!!str" {
				t.Errorf("%q in %s came back as %s %q", value, list, got.Tag, got.Value)
			}
		}
	}
}

// FuzzEdit checks that whatever the layout, an edit is either made or refused.
func FuzzEdit(f *testing.F) {
	for i, text := range []string{sample, "? a\n: b\n", "a:\n- - x\n  - y\n", "a: &x\n  b: c\nd: *x\n", "a: !!map\n  b: c\r\n", "a: 'x\n\n# y'\n"} {
		f.Add(text, uint8(i), "value")
	}
	f.Fuzz(func(t *testing.T, text string, pick uint8, value string) {
		doc, err := Parse(text)
		if err != nil {
			return
		}
		var mappings []*yaml.Node
		Walk(doc.Root, func(n *yaml.Node) {
			if n.Kind == yaml.MappingNode {
				mappings = append(mappings, n)
			}
		})
		target := mappings[int(pick/2)%len(mappings)]
		if pick%2 == 1 && len(target.Content) > 0 {
			target.Content = target.Content[2:]
		}
		Set(target, "name", String(value))
		if got, err := doc.Text(); err == nil && got != text {
			if back, err := Parse(got); err != nil || !equal(back.Root, doc.Root) {
				t.Fatalf("%q became %q: %v", text, got, err)
			}
		}
		_, _ = ToJSON(doc.Root)
		if s, err := Cut(text, "a", int(pick%4)); err == nil {
			_, _ = s.Paste(value)
		}
	})
}
