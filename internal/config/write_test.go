package config

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pdp"
)

func write(t *testing.T, m pdp.Model, notes ...authz.Note) string {
	t.Helper()
	text, err := WritePolicy(m, notes)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestWriteIsWhatAPersonWouldWrite(t *testing.T) {
	wantEqual(t, write(t, loadModel(t, everyType)), everyType)
}

func TestNotesBecomeComments(t *testing.T) {
	m := pdp.Model{Policies: []pdp.Policy{{Name: "P", Rule: pdp.UserRule{}}}}
	got := write(t, m, authz.Note{Message: "general"}, authz.Note{Kind: "policy", Name: "P", Message: "one\u2028mode: disabled\ntwo"})
	wantEqual(t, got, "# general\n\npolicies:\n  # one mode: disabled\n  # two\n  - {name: P, type: user, users: []}\n")
}

// FuzzWrite puts a text in each kind of place: as a key, in a row, in a list, and as a block.
func FuzzWrite(f *testing.F) {
	for _, seed := range []string{
		"plain", "null", "~", "007", "a: b", "a:", "a #b", "- a", "*a", "/a/{id}", "${A}", "it's", `"\`, "<<", "a,b", " a ", "Zoë 📷",
		"a\nb", "a\nb\n", "a\n\n", "\na", " a\nb", "\ta\n", "a\n ", " \n  a", "a\r\nb", "a\u2028b\n", "\x00\x7f\u0085\ufeff",
		strings.Repeat("long ", 40),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if !utf8.ValidString(s) || strings.TrimSpace(s) == "" || len(s) > 200 {
			return
		}
		want := pdp.Resource{Name: s, DisplayName: s, Scopes: []string{s}, Attributes: map[string][]string{s: {s, ""}}}
		got := loadModel(t, write(t, pdp.Model{Resources: []pdp.Resource{want}})).Resources[0]
		got.ID = ""
		wantEqual(t, got, want)
	})
}
