package javaregex

import (
	"strings"
	"testing"
	"unicode/utf8"
)

// Random patterns are compared with Java itself in e2e, and recorded in pdp/testdata.

func TestWhereGoWouldDiffer(t *testing.T) {
	for _, c := range []struct {
		pattern, text string
		want          bool
	}{
		{`(?i)admins`, "adminſ", false},
		{`(?iu)admins`, "adminſ", true},
		{`a.b`, "a\rb", false},
		{`\s`, "\v", true},
		{`a|b`, "ab", false},
		{`a$`, "a\n", false},
		{`a$\n`, "a\n", true},
		{`[[:alpha:]]`, "b", false},
		{`[a-z&&[^b]]`, "&", false},
		{`a*+a`, "aa", false},
		{`(?i:a)a`, "AA", false},
		{`a{1001}`, strings.Repeat("a", 1001), true},
		{`\Qa)`, "a)", true},
		{`\uD83D\uDE00`, "😀", true},
	} {
		p, err := Compile(c.pattern)
		if err != nil {
			t.Fatalf("%s: %v", c.pattern, err)
		}
		if got, err := p.Matches(c.text); got != c.want || err != nil {
			t.Errorf("%s on %q: got %t, %v", c.pattern, c.text, got, err)
		}
	}
}

func TestRefused(t *testing.T) {
	for _, pattern := range []string{
		`(`, `a)|(b`, `[a`, `[z-a]`, `*a`, `a{2,1}`, `a{x}`, `\`, `\y`, `\1`, `\k<x>`, `(?U)a`, `(?P<x>a)`, `\p{InGreek}`, `\x{110000}`,
		`[a&&]`, `(?i)(a)\1`, strings.Repeat("(", 200), strings.Repeat("[", 200), strings.Repeat(`\p{L}`, 2000), strings.Repeat("a", maxPattern+1),
	} {
		if _, err := Compile(pattern); err == nil {
			t.Errorf("%.40s is accepted", pattern)
		}
	}
}

func TestCommonPatternsNeedNoBacktracking(t *testing.T) {
	p, err := Compile(`(?i)^(a+)+@(\w|-)*\.com$`)
	if err != nil || p.linear == nil {
		t.Fatalf("got %+v, %v", p, err)
	}
}

func TestReplaceRefusesAMissingGroup(t *testing.T) {
	for _, replacement := range []string{"$2", "${x}", "$", `\`} {
		if got, err := Replace("(a)", "a", replacement, true); err == nil {
			t.Errorf("%s gives %q", replacement, got)
		}
	}
}

// Both engines must read a rewritten pattern alike.
func FuzzCompile(f *testing.F) {
	for _, pattern := range []string{`(?ix) [a-c&&[^b]]+ # note`, `^(?<n>\p{L}|\x{41}){1,2}?\R$`, `[^\s\S]|\Q]\E\0101\cA`} {
		f.Add(pattern, "aC")
	}
	f.Fuzz(func(t *testing.T, pattern, text string) {
		p, err := Compile(pattern)
		if err != nil || p.linear == nil || !utf8.ValidString(text) {
			return
		}
		other, err := compileBacktracking(p.linear.String())
		if err != nil {
			t.Fatalf("%s: %v", p.linear, err)
		}
		if got, err := other.MatchString(text); err == nil && got != p.linear.MatchString(text) {
			t.Errorf("the engines differ on %s and %q", p.linear, text)
		}
	})
}
