package pathmatch

import (
	"net/url"
	"slices"
	"strings"
)

// A habit is how one kind of server reads a path. The zero value is a servlet container's.
type habit struct {
	keepParameters bool // ";x" is part of the name, as in most servers outside Java
	decodeFirst    bool // %3B starts parameters too
	splitSlashes   bool // %2F separates segments
	keepEmpty      bool // doubled slashes are not merged
}

// read takes a path whose segments have passed checkSegment.
func (h habit) read(raw string) reading {
	var path strings.Builder
	path.Grow(len(raw))
	raw, trailing := strings.CutSuffix(raw, "/")
	if raw == "" {
		return reading{trailing: true}
	}
	endsEmpty := false
	for segment := range strings.SplitSeq(raw[1:], "/") {
		for part := range strings.SplitSeq(h.name(segment), "/") {
			if endsEmpty = part == ""; !endsEmpty || h.keepEmpty {
				path.WriteByte('/')
				path.WriteString(part)
			}
		}
	}
	return reading{path.String(), trailing || endsEmpty}
}

func (h habit) name(segment string) string {
	if !h.keepParameters {
		segment, _, _ = strings.Cut(segment, ";")
	}
	name, _ := url.PathUnescape(segment)
	if h.decodeFirst {
		name, _, _ = strings.Cut(name, ";")
	}
	if !h.splitSlashes {
		name = strings.ReplaceAll(name, "/", innerSlash)
	}
	return name
}

func otherReadings(raw string, main reading) []reading {
	var others []reading
	for _, split := range []bool{false, true} {
		for _, h := range []habit{{}, {keepParameters: true}, {decodeFirst: true}} {
			h.splitSlashes = split
			if r := h.read(raw); r != main && !slices.Contains(others, r) {
				others = append(others, r)
			}
		}
	}
	return others
}

// unmergedReadings returns how servers may read doubled slashes that nobody merges for them.
func unmergedReadings(raw string) []reading {
	readings := []reading{habit{keepEmpty: true}.read(raw)}
	if strings.HasPrefix(raw, "//") {
		// A URL parser takes what follows "//" for a host.
		_, rest, _ := strings.Cut(strings.TrimLeft(raw, "/"), "/")
		readings = append(readings, habit{}.read("/"+rest))
	}
	return readings
}
