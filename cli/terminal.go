package cli

import (
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// printable escapes what could break a line, or steer the terminal, in a user's text.
func printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// verdictWord matches the word with which a vote or a verdict begins its line.
var verdictWord = regexp.MustCompile(`(?m)^([ │├└─]*)(?:(PERMIT|ALLOW)|(DENY|ERROR|FAIL|UNAUTHENTICATED|MALFORMED|UNAVAILABLE)|(UNKNOWN|ABSTAIN|OBSERVE))\b`)

// writeColoured writes text, with its verdicts in colour if w is a terminal.
func writeColoured(w io.Writer, text string) error {
	if f, ok := w.(*os.File); ok && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" {
		if info, err := f.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
			text = verdictWord.ReplaceAllString(text, "$1\x1b[32m$2\x1b[31m$3\x1b[33m$4\x1b[0m")
		}
	}
	_, err := io.WriteString(w, text)
	return err
}
