package yamledit

import (
	"errors"
	"strings"
	"testing"
)

const configuration = `secret: &secret hunter2
apps:
  - name: shop
    policy:   # inline
      # First.
      resources:
        - name: A
# Commented out at the margin.

        - name: B

    # The next key.
    upstream: http://shop
`

func TestCutAndPaste(t *testing.T) {
	s, err := Cut(configuration, "policy", 4)
	if err != nil {
		t.Fatal(err)
	}
	if want := "# First.\nresources:\n  - name: A\n# Commented out at the margin.\n\n  - name: B\n"; s.Text != want || s.Offset != 4 || s.Indent != 6 {
		t.Fatalf("got %q at %d, %d", s.Text, s.Offset, s.Indent)
	}
	got, err := s.Paste(strings.Replace(s.Text, "B", "C", 1))
	if want := strings.Replace(configuration, "name: B", "name: C", 1); got != want {
		t.Errorf("got %v\n%s", err, got)
	}
}

func TestPasteStaysInsideItsSection(t *testing.T) {
	s, _ := Cut(configuration, "policy", 4)
	for _, text := range []string{"a: *secret\n", "a: b\n---\nlisten: x\n", "---\na: b\n", "- a\n", "a: '\n"} {
		if got, err := s.Paste(text); err == nil {
			t.Errorf("%q was pasted:\n%s", text, got)
		}
	}
	for _, lineBreak := range []string{"\n", "\r", "\u0085", "\u2028"} {
		got, err := s.Paste("a: b" + lineBreak + "listen: x\n")
		if root, _ := parse(got); err != nil || Get(root, "listen") != nil {
			t.Errorf("after %q: %v\n%s", lineBreak, err, got)
		}
	}

	s, _ = Cut("a: &x one\npolicy:\n  b: c\nd: *x\n", "policy", 2)
	if got, err := s.Paste("b: &x two\n"); err == nil {
		t.Errorf("an anchor of the rest was redefined:\n%s", got)
	}
}

func TestCutOfAFlowSection(t *testing.T) {
	s, err := Cut("policy: {scopes: [a]}\nnext: x\n", "policy", 1)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := s.Paste(s.Text); got != "policy:\n  scopes: [a]\nnext: x\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestCutRefuses(t *testing.T) {
	for _, text := range []string{"a: &x b\npolicy:\n  c: *x\n", "a: &x {b: c}\npolicy: *x\n", "apps:\n  - {secret: s, policy: {a: b}}\n"} {
		if _, err := Cut(text, "policy", 2); !errors.Is(err, ErrNotApart) {
			t.Errorf("%q: got %v", text, err)
		}
	}
	if _, err := Cut(configuration, "policy", 2); err == nil || errors.Is(err, ErrNotApart) {
		t.Errorf("at the wrong line: got %v", err)
	}
}
