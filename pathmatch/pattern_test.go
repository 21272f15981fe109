package pathmatch

import (
	"strings"
	"testing"
)

func TestParsePatternAdvises(t *testing.T) {
	for text, advice := range map[string]string{
		"":               "start with a slash",
		"shop":           "start with a slash",
		"/shop/":         "last slash",
		"/a%20b":         "decoded",
		"/shop*":         "/* or /*.ext",
		"/**":            "/* or /*.ext",
		"/*.":            "/* or /*.ext",
		"/a/*/c":         "only in the last segment",
		"/*.css/x":       "only in the last segment",
		"/f/{n}.json":    "ends its segment",
		"/u/{id:[0-9]+}": "plain name",
		"/u/{id":         "plain name",
		"/u/{}":          "plain name",
		"/{a}/{a}":       `called "a"`,
		"/a//b":          "never match",
		"/a/../b":        "never match",
		`/a\b`:           "never match",
		"/a?x=1":         "query",
	} {
		if _, err := ParsePattern(text); err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("ParsePattern(%q): %v; want advice with %q", text, err, advice)
		}
	}
}

func TestKeyTellsTies(t *testing.T) {
	for _, c := range []struct {
		a, b string
		in   Case
		tie  bool
	}{
		{"/u/{id}", "/u/{name}", Sensitive, true},
		{"/u/{id}", "/u/*", Sensitive, false},
		{"/*.css", "/.css", Sensitive, false},
		{"/v{n}", "/{n}", Sensitive, false},
		{"/Docs", "/docs", Sensitive, false},
		{"/Docs", "/docs", Insensitive, true},
		{"/Docs", "/docs", Undeclared, true},
	} {
		if tie := mustPattern(t, c.a).Key(c.in) == mustPattern(t, c.b).Key(c.in); tie != c.tie {
			t.Errorf("%q and %q in case %d: tie = %v", c.a, c.b, c.in, tie)
		}
	}
}

func FuzzParsePattern(f *testing.F) {
	for _, seed := range []string{"/", "/*", "/a/{id}/*.tar.gz", "/v{n}/É", "/{a", "/100%"} {
		f.Add(seed)
	}
	// An accepted pattern is never dead: it matches a path made from it.
	f.Fuzz(func(t *testing.T, text string) {
		p, err := ParsePattern(text)
		if err != nil {
			return
		}
		path, err := Parse(example(p))
		if err != nil {
			return
		}
		matches, err := Select(nil, path, Options{}, tableOf(t, text))
		if err != nil || len(matches) == 0 {
			t.Errorf("%q does not match %q: %v", text, path, err)
		}
	})
}
