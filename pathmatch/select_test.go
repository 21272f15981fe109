package pathmatch

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"
)

func mustPattern(t testing.TB, text string) *Pattern {
	t.Helper()
	p, err := ParsePattern(text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func tableOf(t testing.TB, patterns ...string) *Table[string] {
	t.Helper()
	var table Table[string]
	for _, text := range patterns {
		table.Add(mustPattern(t, text), text)
	}
	return &table
}

// example returns a request path that the pattern describes.
func example(p *Pattern) string {
	var path string
	for _, s := range p.segments {
		text := map[kind]string{literal: s.text, parameter: s.text + "x", suffix: "x" + s.text, wildcard: "x"}[s.kind]
		path += "/" + url.PathEscape(text)
	}
	return cmp.Or(path, "/")
}

func describe(m Match[string]) string {
	text := m.Value
	for _, name := range m.Pattern.Params() {
		value, _ := m.Param(name)
		text += fmt.Sprintf(" %s=%s", name, value)
	}
	return text
}

// outcome describes what a path selects.
func outcome(raw string, o Options, tables ...*Table[string]) string {
	p, err := Parse(raw)
	var matches []Match[string]
	if err == nil {
		matches, err = Select(nil, p, o, tables...)
	}
	switch {
	case errors.Is(err, ErrTie):
		return "tie"
	case err != nil:
		return "refused"
	}
	var all []string
	for _, m := range matches {
		if !slices.Contains(all, describe(m)) {
			all = append(all, describe(m))
		}
	}
	return cmp.Or(strings.Join(all, " & "), "none")
}

func TestSelect(t *testing.T) {
	verbatim := Options{Verbatim: true}
	for _, c := range []struct {
		patterns, path, want string
		o                    Options
	}{
		{patterns: "/", path: "/a", want: "none"},
		{patterns: "/ /*", path: "/", want: "/"},
		{patterns: "/shop", path: "/shopping", want: "none"},
		{patterns: "/shop/*", path: "/shop", want: "/shop/*"},
		{patterns: "/shop/* /shop", path: "/shop", want: "/shop"},
		{patterns: "/shop/* /{x}", path: "/shop", want: "/shop/*"},
		{patterns: "/* /shop/* /shop/cart/*", path: "/shop/cart/1", want: "/shop/cart/*"},
		{patterns: "/docs/*.pdf", path: "/docs/x/y.pdf", want: "/docs/*.pdf"},
		{patterns: "/docs/*.pdf", path: "/other/y.pdf", want: "none"},
		{patterns: "/docs/*.pdf", path: "/docs/y.pdf/z", want: "none"},
		{patterns: "/admin/* /*.css", path: "/admin/x.css", want: "/admin/*"},
		{patterns: "/* /*.gz /*.tar.gz", path: "/x.tar.gz", want: "/*.tar.gz"},
		{patterns: "/u/{id} /u/me", path: "/u/me", want: "/u/me"},
		{patterns: "/u/{id} /u/*.pdf /u/*", path: "/u/a.pdf", want: "/u/{id} id=a.pdf"},
		{patterns: "/u/{id}", path: "/u", want: "none"},
		{patterns: "/u/{id}/* /u/{id}/pets", path: "/u/7/pets", want: "/u/{id}/pets id=7"},
		{patterns: "/{a}/b /a/{b}", path: "/a/b", want: "/a/{b} b=b"},
		{patterns: "/a/b/c /{x}/b/d", path: "/a/b/d", want: "/{x}/b/d x=a"},
		{patterns: "/v{n}/x /{v}/x", path: "/v2/x", want: "/v{n}/x n=2"},
		{patterns: "/u/{id}", path: "/u/a%20%C3%A9", want: "/u/{id} id=a é"},

		// Spellings never select a weaker rule.
		{patterns: "/* /admin", path: "/admin/", want: "/admin"},
		{patterns: "/* /admin/*", path: "/%61dmin/x", want: "/admin/*"},
		{patterns: "/* /admin/*", path: "/admin;x/y", want: "/admin/* & /*"},
		{patterns: "/* /admin/*", path: "/admin%3Bx/y", want: "/* & /admin/*"},
		{patterns: "/* /admin/*", path: "/;x/admin", want: "/admin/* & /*"},
		{patterns: "/* /admin/*", path: "/admin%2Fx", want: "/* & /admin/*"},
		{patterns: "/* /*.css", path: "/secret;.css", want: "/* & /*.css"},
		{patterns: "/* /*.css", path: "/secret.css/", want: "/*.css & /*"},
		{patterns: "/*.css", path: "/secret;.css", want: "none"},
		{patterns: "/dir /dir/*", path: "/dir/", want: "/dir & /dir/*"},
		{patterns: "/home", path: "/home;jsessionid=1", want: "/home"},
		{patterns: "/u/{id}", path: "/u/7;x", want: "/u/{id} id=7 & /u/{id} id=7;x"},
		{patterns: "/f/{name}", path: "/f/a%2Fb", want: "/f/{name} name=a/b"},

		{patterns: "/* /admin/*", path: "/Admin/x", want: "refused"},
		{patterns: "/* /admin/*", path: "/adm%C4%B1n/x", want: "refused"},
		{patterns: "/* /*.jsp", path: "/a.JSP", want: "refused"},
		{patterns: "/* /admin/*", path: "/admin/X", want: "/admin/*"},
		{patterns: "/* /admin/*", path: "/Admin/x", want: "/*", o: Options{Case: Sensitive}},
		{patterns: "/* /admin/{id}", path: "/ADMIN/Ab", want: "/admin/{id} id=Ab", o: Options{Case: Insensitive}},
		{patterns: "/s{id}", path: "/%C5%BF7", want: "/s{id} id=7", o: Options{Case: Insensitive}},

		{patterns: "/*", path: "/a/../b", want: "refused", o: verbatim},
		{patterns: "/*", path: "/a/./b", want: "refused", o: verbatim},
		{patterns: "/* /a/*", path: "/a//b", want: "/a/*", o: verbatim},
		{patterns: "/* /a/b", path: "/a//b", want: "refused", o: verbatim},
		{patterns: "/a/* /a/b", path: "/a/b//", want: "refused", o: verbatim},
		{patterns: "/* /admin/*", path: "//admin/x", want: "refused", o: verbatim},
		{patterns: "/* /admin/*", path: "//host/admin/x", want: "refused", o: verbatim},
	} {
		patterns := strings.Fields(c.patterns)
		for range 2 {
			var layers []*Table[string]
			for _, p := range patterns {
				layers = append(layers, tableOf(t, p))
			}
			for _, tables := range [][]*Table[string]{{tableOf(t, patterns...)}, layers} {
				if got := outcome(c.path, c.o, tables...); got != c.want {
					t.Errorf("%q in %q (%d tables) selects %q, want %q", c.path, patterns, len(tables), got, c.want)
				}
			}
			slices.Reverse(patterns)
		}
	}
}

func TestTieClosesThatPathAlone(t *testing.T) {
	table := tableOf(t, "/*", "/u/{id}", "/u/{name}", "/u/me")
	check := func(path, want string, tables ...*Table[string]) {
		t.Helper()
		if got := outcome(path, Options{}, tables...); got != want {
			t.Errorf("%s selects %q, want %q", path, got, want)
		}
	}
	check("/u/7", "tie", table)
	check("/u/me", "/u/me", table)
	check("/u/7", "/u/{first} first=7", tableOf(t, "/u/{first}"), table)
	table.Remove(mustPattern(t, "/u/{name}"), "/u/{name}")
	check("/u/7", "/u/{id} id=7", table)
	table.Remove(mustPattern(t, "/u/{id}"), "/u/{id}")
	check("/u/7", "/*", table)
	table.Remove(mustPattern(t, "/*"), "/*")
	check("/u/7", "none", table)
}

func TestStem(t *testing.T) {
	p, _ := Parse("/al/7/pics/2")
	for pattern, want := range map[string]string{"/al/{id}/*": "/al/7", "/al/{id}/pics/{n}": "/al/7/pics/2", "/al/*": ""} {
		if matches, _ := Select(nil, p, Options{}, tableOf(t, pattern)); matches[0].Stem() != want {
			t.Errorf("the stem under %s is %q, want %q", pattern, matches[0].Stem(), want)
		}
	}
}

// The trie's order and Pattern.beats are two statements of one rule, so each checks the other.
func TestOneTableSelectsAsMany(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(n int, from ...string) (path string) {
		for i := range 1 + random.IntN(n) {
			path += "/" + strings.ReplaceAll(from[random.IntN(len(from))], "#", fmt.Sprint(i))
		}
		return path
	}
	for range 500 {
		var patterns []string
		var layers []*Table[string]
		for range 12 {
			text := pick(3, "a", "ab", "{p#}", "a{p#}", "*", "*.c", "*.b.c")
			if _, err := ParsePattern(text); err == nil && !slices.Contains(patterns, text) {
				patterns, layers = append(patterns, text), append(layers, tableOf(t, text))
			}
		}
		whole := tableOf(t, patterns...)
		for range 20 {
			raw := pick(4, "a", "ab", "A", "x.c", "a.b.c", "", "a;x")
			if one, many := outcome(raw, Options{}, whole), outcome(raw, Options{}, layers...); one != many {
				t.Fatalf("%q in %q: one table selects %q, many %q", raw, patterns, one, many)
			}
		}
	}
}

// A table makes its second trie only when a pattern needs it. When that happens must not show.
func TestCaseIsJudgedAlikeWheneverCapitalsCome(t *testing.T) {
	lower := []string{"/*", "/a/b", "/a/{x}", "/a/c/*", "/v{n}", "/*.css"}
	plain := tableOf(t, lower...)
	for i := range len(lower) + 1 {
		mixed := tableOf(t, slices.Insert(slices.Clone(lower), i, "/Other")...)
		for _, c := range []Case{Undeclared, Sensitive, Insensitive} {
			for _, path := range []string{"/a/b", "/a/B", "/A/x", "/a/X", "/a/c/d", "/a/C/d", "/v1", "/V1", "/x.css", "/x.CSS", "/z"} {
				if got, want := outcome(path, Options{Case: c}, mixed), outcome(path, Options{Case: c}, plain); got != want {
					t.Errorf("with capitals in pattern %d and case %d, %s selects %q, and without them %q", i, c, path, got, want)
				}
			}
		}
		if got := outcome("/other", Options{}, mixed); got != "refused" {
			t.Errorf("with capitals in pattern %d, /other selects %q", i, got)
		}
	}
}

// Whatever spelling is accepted, the path that is forwarded selects the route
// and parameters that were judged: for us, and for each kind of server.
func FuzzForwardedPathSelectsWhatWasJudged(f *testing.F) {
	for _, seed := range append([]string{
		"/", "/admin/x", "/assets/../admin", "//admin//", "/u/7;x/pets/a%2Fb", "/admin%3Bx/y", "/;/admin",
		"/a.css/", "/u/%41/.", "/ADMIN", "/v2/x;y/../z", "/assets/x;/../../admin",
	}, ambiguousPaths...) {
		f.Add(seed)
	}
	table := tableOf(f, "/*", "/", "/admin/*", "/assets/*", "/*.css", "/u/{id}", "/u/{id}/pets/{pet}", "/u/me", "/v{n}/*")
	stripParameters := func(p string) string {
		segments := strings.Split(p, "/")
		for i := range segments {
			segments[i], _, _ = strings.Cut(segments[i], ";")
		}
		return strings.Join(segments, "/")
	}
	decode := func(p string) string {
		decoded, _ := url.PathUnescape(p)
		return decoded
	}
	servers := map[string]func(string) string{
		"plain":             decode,
		"servlet":           func(p string) string { return decode(stripParameters(p)) },
		"decoder + servlet": func(p string) string { return stripParameters(decode(p)) },
	}
	f.Fuzz(func(t *testing.T, raw string) {
		p, err := Parse(raw)
		if err != nil {
			return
		}
		judged := outcome(raw, Options{}, table)
		if again := outcome(p.String(), Options{Verbatim: true}, table); again != judged {
			t.Fatalf("%q selects %q, and is forwarded as %q, which selects %q", raw, judged, p, again)
		}
		matches, err := Select(nil, p, Options{}, table)
		if err != nil {
			return
		}
		for name, read := range servers {
			seen := strings.TrimSuffix(path.Clean(read(p.String())), "/")
			for _, c := range []Case{Sensitive, Insensitive} {
				served, _ := match(seen, false, c, []*Table[string]{table})
				if !slices.ContainsFunc(matches, func(m Match[string]) bool { return describe(m) == describe(served) }) {
					t.Errorf("%q was judged as %q, but a %s server serves %q", raw, judged, name, describe(served))
				}
			}
		}
	})
}

func BenchmarkSelect(b *testing.B) {
	for _, n := range []int{10, 10_000} {
		b.Run(fmt.Sprint(n, "-routes"), func(b *testing.B) {
			var table Table[int]
			for i := range n {
				table.Add(mustPattern(b, fmt.Sprintf("/api/r%d/{id}/*", i)), i)
			}
			var space [2]Match[int]
			b.ReportAllocs()
			for b.Loop() {
				p, _ := Parse("/api/r7/42/photos")
				if matches, _ := Select(space[:0], p, Options{}, &table); len(matches) != 1 {
					b.Fatal("no match")
				}
			}
		})
	}
}
