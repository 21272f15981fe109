package script

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/dop251/goja"

	"github.com/pep-proxy/pep-proxy/pdp/internal/javaregex"
)

// javaStrings is the prototype of String.prototype: the methods that only Java's strings have.
type javaStrings struct {
	readOnly
	r *run
}

func (s *javaStrings) Has(name string) bool { return javaString("").method(s.r, name).call != nil }

func (s *javaStrings) Get(name string) goja.Value {
	if !s.Has(name) {
		return nil
	}
	return s.r.stringMethod(name)
}

func (r *run) stringMethod(name string) goja.Value {
	return r.vm.ToValue(func(call goja.FunctionCall) goja.Value {
		return r.invoke(name, javaString(call.This.String()).method(r, name), call.Arguments)
	})
}

type javaString string

func (j javaString) method(r *run, name string) method {
	s := string(j)
	switch name {
	case "equals", "contentEquals":
		return unary(func(other goja.Value) goja.Value { return r.bool(goja.IsString(other) && other.String() == s) })
	case "equalsIgnoreCase":
		return unary(func(other goja.Value) goja.Value {
			return r.bool(!goja.IsNull(other) && fold(s) == fold(other.String()))
		})
	case "contains":
		return unary(func(part goja.Value) goja.Value {
			if !goja.IsString(part) {
				r.throw("contains() takes a string")
			}
			return r.bool(strings.Contains(s, part.String()))
		})
	case "startsWith":
		return method{1, 2, func(args []goja.Value) goja.Value {
			prefix := r.text(args[0])
			if len(args) == 1 {
				return r.bool(strings.HasPrefix(s, prefix))
			}
			all, from := units(s), args[1].ToInteger()
			return r.bool(from >= 0 && from <= int64(len(all)) && strings.HasPrefix(string(utf16.Decode(all[from:])), prefix))
		}}
	case "endsWith":
		return unary(func(suffix goja.Value) goja.Value { return r.bool(strings.HasSuffix(s, r.text(suffix))) })
	case "isEmpty":
		return gives(r.bool(s == ""))
	case "isBlank":
		return gives(r.bool(strings.TrimFunc(s, isJavaSpace) == ""))
	case "strip":
		return gives(r.string(strings.TrimFunc(s, isJavaSpace)))
	case "compareTo":
		return unary(func(other goja.Value) goja.Value { return r.int(compare(s, r.text(other))) })
	case "compareToIgnoreCase":
		return unary(func(other goja.Value) goja.Value { return r.int(compare(fold(s), fold(r.text(other)))) })
	case "hashCode":
		return nullary(func() goja.Value {
			var hash int32
			for _, unit := range units(s) {
				hash = 31*hash + int32(unit)
			}
			return r.int(int(hash))
		})
	case "matches":
		return unary(func(source goja.Value) goja.Value { return r.matches(r.text(source), s) })
	case "replaceAll", "replaceFirst":
		return binary(func(source, replacement goja.Value) goja.Value {
			if !goja.IsString(source) {
				return r.abort("%s() is Java's, and takes its pattern as a string", name)
			}
			replaced, err := javaregex.Replace(source.String(), s, r.text(replacement), name == "replaceAll")
			if err != nil {
				return r.abort("%s(): %w", name, err)
			}
			return r.string(replaced)
		})
	}
	return method{}
}

func (r *run) matches(source, text string) goja.Value {
	pattern, ok := r.program.patterns.Get(source)
	if !ok {
		var err error
		if pattern, err = javaregex.Compile(source); err != nil {
			return r.abort("matches(): the pattern cannot be used: %w", err)
		}
		r.program.patterns.Add(source, pattern)
	}
	matches, err := pattern.Matches(text)
	if err != nil {
		return r.abort("matches(): %w", err)
	}
	return r.bool(matches)
}

func fold(s string) string {
	return strings.Map(func(c rune) rune { return unicode.ToLower(unicode.ToUpper(c)) }, s)
}

func isJavaSpace(c rune) bool {
	return '\x1c' <= c && c <= '\x1f' || unicode.IsSpace(c) && !slices.Contains([]rune{0x85, 0xa0, 0x2007, 0x202f}, c)
}

func units(s string) []uint16 { return utf16.Encode([]rune(s)) }

func compare(s, t string) int {
	a, b := units(s), units(t)
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			return int(a[i]) - int(b[i])
		}
	}
	return len(a) - len(b)
}
