package script

import (
	"errors"
	"testing"
	"time"
)

// Running scripts is tested through package pdp, which is their host.

func FuzzCompile(f *testing.F) {
	f.Add("for each (var a in b) for each (c in a.length()) /* for each ( */ f('for each (')")
	f.Add("class A extends B { f() { return super.length() + a?.length() + `${b.length()}` } }")
	f.Add("for each (;;) var {a = b.length()} = c")
	f.Fuzz(func(t *testing.T, code string) {
		program, err := Compile("rule.js", code)
		if _, ok := errors.AsType[*Error](err); ok == (program != nil) {
			t.Errorf("got %v and %v", program, err)
		}
	})
}

func TestParseDate(t *testing.T) {
	for _, c := range []struct{ text, pattern, want string }{
		{"12:30 AM", "hh:mm a", "1970-01-01T00:30:00Z"},
		{"12:30 pm", "hh:mm a", "1970-01-01T12:30:00Z"},
		{"20300132", "yyyyMMdd", "2030-02-01T00:00:00Z"},
		{"9 o'clock -0130", "H 'o''clock' Z", "1970-01-01T10:30:00Z"},
		{"2030Z", "yyyyX", "2030-01-01T00:00:00Z"},
	} {
		if got, err := parseDate(c.text, c.pattern, time.UTC); err != nil || got.UTC().Format(time.RFC3339) != c.want {
			t.Errorf("%q as %q: got %v, %v", c.text, c.pattern, got, err)
		}
	}
}

func FuzzParseDate(f *testing.F) {
	f.Add("2030-01-02T03:04:05.6+07:00 PM", "yyyy-MM-dd'T'hh:mm:ss.SXXX a")
	f.Add("30", "yy")
	f.Fuzz(func(t *testing.T, text, pattern string) {
		if _, err := parseDate(text, pattern, time.UTC); err != nil && !errors.Is(err, errMismatch) && !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("got %v", err)
		}
	})
}
