package script

import (
	"slices"

	"github.com/dop251/goja"
)

// A stream is Java's, but that each step is taken at once.
type stream struct{ items []goja.Value }

func (s *stream) method(r *run, name string) method {
	switch name {
	case "anyMatch", "noneMatch":
		return unary(func(f goja.Value) goja.Value {
			return r.bool(slices.ContainsFunc(s.items, r.predicate(f)) == (name == "anyMatch"))
		})
	case "allMatch":
		return unary(func(f goja.Value) goja.Value { return r.bool(!slices.ContainsFunc(s.items, not(r.predicate(f)))) })
	case "filter":
		return unary(func(f goja.Value) goja.Value {
			return r.object(&stream{slices.DeleteFunc(slices.Clone(s.items), not(r.predicate(f)))})
		})
	case "map":
		return unary(func(f goja.Value) goja.Value { return r.object(&stream{s.apply(r.callback(f))}) })
	case "forEach":
		return unary(func(f goja.Value) goja.Value { s.apply(r.callback(f)); return nil })
	case "count":
		return gives(r.int(len(s.items)))
	case "findFirst", "findAny":
		return gives(r.object(&optional{s.items[:min(1, len(s.items))]}))
	case "toArray":
		return gives(r.array(s.items))
	case "toList":
		return gives(r.collection(s.items).object)
	case "collect", "distinct", "flatMap", "limit", "max", "min", "reduce", "skip", "sorted":
		return r.missing(name, "use toArray(), and JavaScript's own methods")
	}
	return method{}
}

func (s *stream) apply(f func(...goja.Value) goja.Value) []goja.Value {
	results := make([]goja.Value, len(s.items))
	for i, item := range s.items {
		results[i] = f(item)
	}
	return results
}

func not(f func(goja.Value) bool) func(goja.Value) bool {
	return func(item goja.Value) bool { return !f(item) }
}

// An optional holds one item or none.
type optional struct{ items []goja.Value }

func (o *optional) method(r *run, name string) method {
	switch name {
	case "isPresent":
		return gives(r.bool(len(o.items) > 0))
	case "isEmpty":
		return gives(r.bool(len(o.items) == 0))
	case "get":
		return nullary(func() goja.Value {
			if len(o.items) == 0 {
				r.throw("no value is present")
			}
			return o.items[0]
		})
	case "orElse":
		return unary(func(other goja.Value) goja.Value { return append(slices.Clip(o.items), other)[0] })
	}
	return method{}
}
