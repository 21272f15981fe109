package config

import (
	"encoding"
	"errors"
	"math"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"
)

// Size is a number of bytes, written as 4096, 64KiB or 1MB.
type Size int64

func isScalar(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer:
		return false
	case reflect.Struct, reflect.Slice, reflect.Map:
		return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
	}
	return true
}

// text returns a single value as it is written (007 stays 007), with its variables expanded.
func (l *loader) text(p place, t traits) (string, bool) {
	if p.node.Kind != yaml.ScalarNode {
		advice := ""
		if p.node.Style&yaml.FlowStyle != 0 {
			advice = "; quote text that begins with { or ["
		}
		l.fail(p, "must be a single value, not %s%s", shape(p.node), advice)
		return "", false
	}
	s := p.node.Value
	if isNull(p.node) {
		s = ""
	}
	if !t.verbatim {
		var err error
		if s, err = expand(s, func(name string) (variable, error) { return l.lookupEnv(name, t.secret) }); err != nil {
			l.fail(p, "%v", err)
			return "", false
		}
	}
	if t.nonempty && strings.TrimSpace(s) == "" {
		l.fail(p, "is empty; give a value, or remove it")
		return "", false
	}
	return s, true
}

// hasStray finds what keeps a pasted name from matching, which under negative logic permits.
func hasStray(s string) bool {
	return strings.TrimLeft(strings.TrimSpace(s), "“”‘„") != s || strings.ContainsAny(s, nonBreakingSpace+"\u200b\ufeff")
}

func (l *loader) scalar(p place, v reflect.Value, t traits) {
	t.nonempty = t.nonempty || t.required || t.enum != nil || v.Kind() != reflect.String
	s, ok := l.text(p, t)
	if t.secret {
		s = strings.TrimRight(s, "\r\n")
		l.secrets = append(l.secrets, s)
	}
	// An empty text leaves the default, which is what ${VAR:-} is for.
	if !ok || s == "" {
		return
	}
	if t.nonempty && !t.secret && !t.verbatim && t.enum == nil && v.Kind() == reflect.String && hasStray(s) {
		l.warn(p, "%s has a stray space, invisible character or curly quote, and is compared with it", quote(p.node.Value))
	}
	if t.enum != nil {
		i := slices.IndexFunc(t.enum, func(word string) bool { return fold(word) == fold(s) })
		if i < 0 {
			l.fail(p, "%s is not one of %s%s", quote(p.node.Value), oneOf(t.enum), l.didYouMean(s, t.enum))
			return
		}
		// A numbered enum lists its words in the order of their numbers.
		if _, parses := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr()); v.CanInt() && !parses {
			v.SetInt(int64(i))
			return
		}
		s = t.enum[i]
	}
	if t.file {
		s = resolve(p.file, s)
		if _, ok := l.readFor(p, s, asAttachment); !ok {
			return
		}
	}
	if err := setScalar(v, s); err != nil && t.secret {
		l.fail(p, "is not valid")
	} else if err != nil {
		// As written, so that a variable shows by its name.
		l.fail(p, "%s %v", quote(p.node.Value), err)
	}
}

// setScalar's errors continue a sentence that begins with the value.
func setScalar(v reflect.Value, s string) (err error) {
	trimmed := strings.TrimSpace(s)
	switch target := v.Addr().Interface().(type) {
	case *time.Duration:
		*target, err = parseDuration(trimmed)
		return err
	case *Size:
		*target, err = parseSize(trimmed)
		return err
	case *netip.Prefix:
		*target, err = parsePrefix(trimmed)
		return err
	case encoding.TextUnmarshaler:
		if err := target.UnmarshalText([]byte(s)); err != nil {
			return errors.New("is not valid: " + err.Error())
		}
		return nil
	}
	switch {
	case v.Kind() == reflect.Bool:
		b, err := parseBool(trimmed)
		v.SetBool(b)
		return err
	case v.CanInt():
		n, err := strconv.ParseInt(strings.ReplaceAll(trimmed, "_", ""), 10, v.Type().Bits())
		if err != nil {
			return errors.New("is not a whole number")
		}
		v.SetInt(n)
	case v.CanFloat():
		f, err := strconv.ParseFloat(trimmed, 64)
		if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
			return errors.New("is not a number such as 0.5")
		}
		v.SetFloat(f)
	default:
		v.SetString(s)
	}
	return nil
}

func parseBool(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, errors.New("is neither true nor false")
}

func parseDuration(s string) (time.Duration, error) {
	s = strings.ReplaceAll(s, " ", "")
	if number, ok := strings.CutSuffix(s, "d"); ok {
		if days, err := strconv.ParseUint(number, 10, 16); err == nil {
			return time.Duration(days) * 24 * time.Hour, nil
		}
	}
	d, err := time.ParseDuration(s)
	switch {
	case err != nil:
		return 0, errors.New("is not a duration with a unit, such as 500ms, 30s, 5m, 12h or 30d")
	case d < 0:
		return 0, errors.New("is negative")
	}
	return d, nil
}

var sizeForm = regexp.MustCompile(`^(\d{1,9}) ?(?:b|([kmg])(i?)b?)?$`)

func parseSize(s string) (Size, error) {
	m := sizeForm.FindStringSubmatch(strings.ToLower(s))
	if m == nil {
		return 0, errors.New("is not a size such as 4096, 64KiB or 1MB")
	}
	size, err := strconv.ParseInt(m[1], 10, 64)
	base := int64(1000)
	if m[3] != "" {
		base = 1024
	}
	for range slices.Index([]string{"", "k", "m", "g"}, m[2]) {
		size *= base
	}
	return Size(size), err
}

func parsePrefix(s string) (netip.Prefix, error) {
	if a, err := netip.ParseAddr(s); err == nil && a.Zone() == "" {
		a = a.Unmap()
		return netip.PrefixFrom(a, a.BitLen()), nil
	}
	p, err := netip.ParsePrefix(s)
	if err != nil || p.Addr().Is4In6() {
		return p, errors.New("is not an IP address, or a range such as 10.0.0.0/8")
	}
	return p.Masked(), nil
}
