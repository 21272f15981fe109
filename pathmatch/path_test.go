package pathmatch

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestParseResolves(t *testing.T) {
	for _, c := range []struct {
		raw, forwarded string
		readings       []string
	}{
		{"/", "/", []string{"/"}},
		{"/a/b/", "/a/b/", []string{"/a/b"}},
		{"//a///b", "/a/b", []string{"/a/b"}},
		{"/a/./b/../c", "/a/c", []string{"/a/c"}},
		{"/a/b/..", "/a/", []string{"/a"}},
		{"/../../a", "/a", []string{"/a"}},
		{"/a/..", "/", []string{"/"}},
		{"/.well-known/...", "/.well-known/...", []string{"/.well-known/..."}},
		{"/%73hop/caf%C3%A9", "/%73hop/caf%C3%A9", []string{"/shop/café"}},
		{"/caf%E9", "/caf%E9", []string{"/caf\xe9"}},
		{"/100%25", "/100%25", []string{"/100%"}},
		{"/a;v=1/b", "/a;v=1/b", []string{"/a/b", "/a;v=1/b"}},
		{"/a/;jsessionid=1", "/a/;jsessionid=1", []string{"/a", "/a/;jsessionid=1"}},
		{"/a%3Bb", "/a%3Bb", []string{"/a;b", "/a"}},
		{"/a%2Fb", "/a%2Fb", []string{"/a%2Fb", "/a/b"}},
	} {
		p, err := Parse(c.raw)
		if err != nil || p.String() != c.forwarded || !slices.Equal(p.Readings(), c.readings) {
			t.Errorf("Parse(%q) = %q %q, %v; want %q %q", c.raw, p, p.Readings(), err, c.forwarded, c.readings)
		}
	}
}

var ambiguousPaths = []string{
	"", "*", "a/b", "/a/%2e%2e/b", "/a/.%2E/b", "/a/%2e/b", "/a/..;/b", "/a/..;x=1/b", "/a/.;/b", "/a/..%3B/b",
	"/a/..%2Fb", "/a/b%2F..", "/a/%252e%252e/b", "/a/..%252Fb", "/a/..%255Cb", "/a/..%20/b", `/a\b`, "/a%5Cb",
	"/a%00", "/a%0d%0aX:1", "/a\tb", "/a\x7f", "/a%7F", "/a%", "/a%zz", "/a b", "/a#b", "/a?b",
	"/%c0%ae%c0%ae/b", "/%e0%80%ae", "/%f0%80%80%ae", "/a;x%2Fb", "/%zz/../b",
}

func TestParseRefuses(t *testing.T) {
	for _, raw := range ambiguousPaths {
		if p, err := Parse(raw); !errors.Is(err, ErrAmbiguous) {
			t.Errorf("Parse(%q) = %q, %v; want it refused as ambiguous", raw, p, err)
		}
	}
	longest := "/" + strings.Repeat("a", MaxLength-1)
	if _, err := Parse(longest); err != nil {
		t.Errorf("a path of MaxLength: %v", err)
	}
	if _, err := Parse(longest + "a"); !errors.Is(err, ErrTooLong) {
		t.Errorf("a path over MaxLength: %v", err)
	}
}
