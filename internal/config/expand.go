package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	reference       = regexp.MustCompile(`^\$\{([A-Za-z_][A-Za-z0-9_]*)(:-[^{}]*)?\}`)
	errBadReference = errors.New("${ must begin ${VAR} or ${VAR:-default}; write $${ for the characters themselves")
)

// expand replaces ${VAR} and ${VAR:-default} in one value. It runs after
// parsing, and not on its own result, so a variable can only ever be text.
func expand(s string, lookup func(name string) (variable, error)) (string, error) {
	if !strings.Contains(s, "${") {
		return s, nil
	}
	var out strings.Builder
	for {
		i := strings.Index(s, "${")
		if i < 0 {
			return out.String() + s, nil
		}
		out.WriteString(s[:i])
		if i > 0 && s[i-1] == '$' {
			out.WriteByte('{')
			s = s[i+2:]
			continue
		}
		m := reference.FindStringSubmatch(s[i:])
		if m == nil {
			return "", errBadReference
		}
		name := m[1]
		fallback, hasFallback := strings.CutPrefix(m[2], ":-")
		v, err := lookup(name)
		switch {
		case err != nil:
			return "", err
		case v.value != "":
			out.WriteString(v.value)
		case hasFallback:
			out.WriteString(fallback)
		case v.set:
			return "", fmt.Errorf("the environment variable %s is empty; write ${%[1]s:-} if it may be", name)
		default:
			return "", fmt.Errorf("the environment variable %s is not set", name)
		}
		s = s[i+len(m[0]):]
	}
}

// escape returns what expand turns into s.
func escape(s string) string { return strings.ReplaceAll(s, "${", "$${") }
