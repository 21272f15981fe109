package script

import "github.com/dop251/goja"

// A javaMap maps names to lists of strings. It reads them only when they are
// asked for, so that a decision depends on no more than the script looked at.
type javaMap struct {
	names  func() []string
	lookup func(name string) (values []string, exists bool)
}

// A mapObject also shows a map's entries as properties.
type mapObject struct {
	beanObject
	m *javaMap
}

func (r *run) mapOf(names func() []string, lookup func(string) ([]string, bool)) goja.Value {
	m := &javaMap{names, lookup}
	return r.vm.NewDynamicObject(&mapObject{beanObject{r: r, bean: m}, m})
}

func (o *mapObject) Keys() []string { return o.m.names() }

func (o *mapObject) Has(name string) bool {
	_, exists := o.m.lookup(name)
	return exists
}

func (o *mapObject) Get(name string) goja.Value {
	if value := o.beanObject.Get(name); value != nil {
		return value
	}
	if name == "length" {
		return o.r.int(len(o.m.names()))
	}
	return o.m.get(o.r, name, nil)
}

// member reads a property, and from a map the entry, even if a method has its name.
func (r *run) member(object *goja.Object, name string) goja.Value {
	if m, ok := beanOf(object).(*javaMap); ok {
		return m.get(r, name, goja.Null())
	}
	return object.Get(name)
}

func (m *javaMap) get(r *run, name string, otherwise goja.Value) goja.Value {
	if values, exists := m.lookup(name); exists {
		return r.strings(values)
	}
	return otherwise
}

func (m *javaMap) each(r *run, f func(name string, values goja.Value) goja.Value) []goja.Value {
	var results []goja.Value
	for _, name := range m.names() {
		results = append(results, f(name, m.get(r, name, goja.Null())))
	}
	return results
}

func (m *javaMap) entries(r *run) []goja.Value {
	return m.each(r, func(name string, values goja.Value) goja.Value { return r.object(&mapEntry{name, values}) })
}

func (m *javaMap) method(r *run, name string) method {
	switch name {
	case "get":
		return unary(func(name goja.Value) goja.Value { return m.get(r, key(name), goja.Null()) })
	case "getOrDefault":
		return binary(func(name, otherwise goja.Value) goja.Value { return m.get(r, key(name), otherwise) })
	case "containsKey":
		return unary(func(name goja.Value) goja.Value {
			_, exists := m.lookup(key(name))
			return r.bool(exists)
		})
	case "size":
		return nullary(func() goja.Value { return r.int(len(m.names())) })
	case "isEmpty":
		return nullary(func() goja.Value { return r.bool(len(m.names()) == 0) })
	case "keySet":
		return nullary(func() goja.Value { return r.strings(m.names()) })
	case "values":
		return nullary(func() goja.Value {
			return r.collection(m.each(r, func(_ string, values goja.Value) goja.Value { return values })).object
		})
	case "entrySet":
		return nullary(func() goja.Value { return r.collection(m.entries(r)).object })
	case "forEach":
		return unary(func(f goja.Value) goja.Value {
			call := r.callback(f)
			m.each(r, func(name string, values goja.Value) goja.Value { return call(r.string(name), values) })
			return nil
		})
	case "toString":
		return nullary(func() goja.Value { return r.string("{" + join(m.entries(r)) + "}") })
	case "put", "putAll", "remove", "clear":
		return r.missing(name, "it would change a map")
	}
	return method{}
}

type mapEntry struct {
	name   string
	values goja.Value
}

func (e *mapEntry) method(r *run, name string) method {
	switch name {
	case "getKey":
		return gives(r.string(e.name))
	case "getValue":
		return gives(e.values)
	case "toString":
		return gives(r.string(e.name + "=" + e.values.String()))
	}
	return method{}
}
