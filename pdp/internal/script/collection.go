package script

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dop251/goja"
)

// maxElements bounds an array that a script hands to one of our methods.
const maxElements = 100_000

// A collection is a Java list or set. It can also be indexed, and iterated over.
type collection struct {
	r      *run
	object *goja.Object
	items  []goja.Value
	// changed is given the items before they change; nil for a collection that cannot.
	changed func(items []goja.Value)
}

func (r *run) collection(items []goja.Value) *collection {
	c := &collection{r: r, items: items}
	c.object = r.vm.NewDynamicArray(c)
	r.insertPrototype(c.object, r.object(c))
	return c
}

// insertPrototype puts methods between an object and its prototype.
func (r *run) insertPrototype(object, methods *goja.Object) {
	if err := cmp.Or(methods.SetPrototype(object.Prototype()), object.SetPrototype(methods)); err != nil {
		panic(err)
	}
}

func (r *run) strings(values []string) goja.Value {
	items := make([]goja.Value, len(values))
	for i, value := range values {
		items[i] = r.string(value)
	}
	return r.collection(items).object
}

func (c *collection) Len() int                 { return len(c.items) }
func (c *collection) Set(int, goja.Value) bool { return false }
func (c *collection) SetLen(int) bool          { return false }

func (c *collection) Get(i int) goja.Value {
	if i < 0 || i >= len(c.items) {
		return nil
	}
	return c.items[i]
}

func (c *collection) method(r *run, name string) method {
	switch name {
	case "size":
		return nullary(func() goja.Value { return r.int(len(c.items)) })
	case "isEmpty":
		return nullary(func() goja.Value { return r.bool(len(c.items) == 0) })
	case "get":
		return unary(func(i goja.Value) goja.Value { return c.items[r.index(i, len(c.items))] })
	case "contains":
		return unary(func(value goja.Value) goja.Value { return r.bool(contains(c.items, value)) })
	case "containsAll":
		return unary(func(other goja.Value) goja.Value {
			return r.bool(!slices.ContainsFunc(r.elements(other), func(v goja.Value) bool { return !contains(c.items, v) }))
		})
	case "equals":
		return unary(func(value goja.Value) goja.Value {
			other, ok := beanOf(value).(*collection)
			return r.bool(ok && slices.EqualFunc(c.items, other.items, goja.Value.StrictEquals))
		})
	case "iterator":
		return nullary(func() goja.Value { return r.object(&iterator{of: c, items: c.items}) })
	case "stream":
		return nullary(func() goja.Value { return r.object(&stream{c.items}) })
	case "toArray":
		return nullary(func() goja.Value { return r.array(c.items) })
	case "toString":
		return nullary(func() goja.Value { return r.string("[" + join(c.items) + "]") })
	}
	return c.mutator(r, name)
}

func (c *collection) mutator(r *run, name string) method {
	switch name {
	case "add":
		return unary(func(value goja.Value) goja.Value { return r.bool(c.add(value)) })
	case "clear":
		return nullary(func() goja.Value { c.remove(func(goja.Value) bool { return true }); return nil })
	case "remove":
		return unary(func(value goja.Value) goja.Value { return r.bool(c.remove(value.StrictEquals)) })
	case "removeIf":
		return unary(func(f goja.Value) goja.Value { return r.bool(c.remove(r.predicate(f))) })
	case "removeAll", "retainAll":
		return unary(func(other goja.Value) goja.Value {
			others := r.elements(other)
			return r.bool(c.remove(func(v goja.Value) bool { return contains(others, v) == (name == "removeAll") }))
		})
	case "addAll", "set":
		return r.missing(name, "it would change a collection")
	}
	return method{}
}

func (c *collection) add(value goja.Value) bool {
	if c.changed != nil && contains(c.items, value) {
		return false
	}
	return c.replace(append(slices.Clone(c.items), value))
}

func (c *collection) remove(unwanted func(goja.Value) bool) bool {
	return c.replace(slices.DeleteFunc(slices.Clone(c.items), unwanted))
}

func (c *collection) replace(items []goja.Value) bool {
	if c.changed == nil {
		c.r.abort("of Keycloak's collections, only the permission's scopes can be changed")
		return false
	}
	c.changed(items)
	differs := len(items) != len(c.items)
	c.items = items
	return differs
}

func contains(items []goja.Value, value goja.Value) bool {
	return slices.ContainsFunc(items, value.StrictEquals)
}

func join(items []goja.Value) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.String()
	}
	return strings.Join(texts, ", ")
}

func (r *run) array(items []goja.Value) goja.Value {
	values := make([]any, len(items))
	for i, item := range items {
		values[i] = item
	}
	return r.vm.NewArray(values...)
}

func isArray(value goja.Value) bool {
	object, ok := value.(*goja.Object)
	return ok && object.ClassName() == "Array"
}

// elements converts an argument that is an array or a collection.
func (r *run) elements(value goja.Value) []goja.Value {
	if !isArray(value) {
		r.throw("an argument is not a collection")
	}
	var items []goja.Value
	r.vm.ForOf(value, func(item goja.Value) bool {
		if items = append(items, item); len(items) > maxElements {
			r.abort("an array has more than %d elements", maxElements)
		}
		return r.fatal == nil
	})
	return items
}

func (r *run) predicate(f goja.Value) func(goja.Value) bool {
	call := r.callback(f)
	return func(item goja.Value) bool { return call(item).ToBoolean() }
}

type iterator struct {
	of    *collection
	items []goja.Value // those still to come
	last  goja.Value
}

func (it *iterator) method(r *run, name string) method {
	switch name {
	case "hasNext":
		return nullary(func() goja.Value { return r.bool(len(it.items) > 0) })
	case "next":
		return nullary(func() goja.Value {
			if len(it.items) == 0 {
				r.throw("the iterator has no more elements")
			}
			it.last, it.items = it.items[0], it.items[1:]
			return it.last
		})
	case "remove":
		return nullary(func() goja.Value {
			if it.last == nil {
				r.throw("remove() must follow next()")
			}
			it.of.remove(it.last.StrictEquals)
			it.last = nil
			return nil
		})
	}
	return method{}
}
