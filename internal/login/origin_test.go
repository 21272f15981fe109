package login

import (
	"net/url"
	"strings"
	"testing"
	"time"
)

// foreignAddresses lead a browser to neither the site nor https://*.apps.example.com.
func foreignAddresses() []string {
	return []string{
		"//evil.example", `/\evil.example`, "/\t/evil.example", `\\evil.example`, "evil.example", "@evil.example", ".evil.example",
		"https://evil.example", "https:evil.example", "https:/evil.example", " https://photos.example.com", "javascript:alert(1)",
		"javascript://photos.example.com/%0aalert(1)", "http://photos.example.com", "https://photos.example.com:8443",
		"https://photos.example.com@evil.example", `https://evil.example\@photos.example.com`, "https://photos.example.com.evil.example",
		`https://evil.example\.apps.example.com`, "https://evil.example#.apps.example.com", "https://evil.example%2f.apps.example.com",
		"https://evilapps.example.com", "https://apps.example.com", "/a\r\nSet-Cookie: x=y", "x/https://photos.example.com",
	}
}

func FuzzDestination(f *testing.F) {
	for _, rd := range append(foreignAddresses(), "/a?b", site+"/a", "https://a.apps.example.com") {
		f.Add(rd)
	}
	home, _ := originOf(site)
	x := &exchange{Service: &Service{returns: must(parseOrigins([]string{"https://*.apps.example.com"}))}, v: visit{home: home}}
	f.Fuzz(func(t *testing.T, rd string) {
		address, ok := x.destination(rd)
		if !ok {
			return
		}
		// A browser ends the host at a backslash too.
		rest, isHTTPS := strings.CutPrefix(strings.ToLower(address), "https://")
		host := strings.FieldsFunc(rest, func(c rune) bool { return strings.ContainsRune(`/\?#`, c) })[0]
		u, err := url.Parse("https://" + host)
		if !isHTTPS || err != nil || u.User != nil || hasControl(address) ||
			u.Hostname() != "photos.example.com" && !strings.HasSuffix(u.Hostname(), ".apps.example.com") {
			t.Fatalf("%q leads to %q", rd, address)
		}
	})
}

func FuzzState(f *testing.F) {
	owner := newSecret(pendingMark)
	f.Add("/a?b")
	f.Add(deflated + "\xff")
	f.Add("/?" + strings.Repeat("a", maxReturn))
	f.Add(newState(owner, "/", true, time.Now()).String())
	f.Fuzz(func(t *testing.T, text string) {
		if s, _ := parseState(text); len(unpack(s.packed)) > max(maxReturn, len(text)) {
			t.Fatal("a state unpacks without bound")
		}
		s, ok := parseState(newState(owner, text, false, time.Now()).String())
		if !ok || !s.belongsTo(owner) || !s.isIntact(owner) || len(s.packed) > maxPacked {
			t.Fatalf("got %+v", s)
		}
		if rd := unpack(s.packed); isLocalPath(text) && !strings.HasPrefix(text, rd) {
			t.Fatalf("the address came back as %q", rd)
		}
	})
}
