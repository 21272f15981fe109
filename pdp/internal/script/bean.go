package script

import (
	"math"
	"reflect"

	"github.com/dop251/goja"
)

// A bean is a Java object, as Nashorn shows it: it has methods, and its getters
// also read as properties.
type bean interface {
	// method returns the zero method for a name that it does not have.
	method(r *run, name string) method
}

type method struct {
	// least and most bound the number of arguments.
	least, most int
	call        func(args []goja.Value) goja.Value
}

func nullary(f func() goja.Value) method {
	return method{0, 0, func([]goja.Value) goja.Value { return f() }}
}

func unary(f func(a goja.Value) goja.Value) method {
	return method{1, 1, func(args []goja.Value) goja.Value { return f(args[0]) }}
}

func binary(f func(a, b goja.Value) goja.Value) method {
	return method{2, 2, func(args []goja.Value) goja.Value { return f(args[0], args[1]) }}
}

// gives is a getter whose value is at hand.
func gives(value goja.Value) method {
	return method{0, 0, func([]goja.Value) goja.Value { return value }}
}

// missing is a method that Keycloak has and that cannot be offered.
func (r *run) missing(name, why string) method {
	return method{0, math.MaxInt, func([]goja.Value) goja.Value { return r.abort("%s() is not available: %s", name, why) }}
}

// readOnly is the rest of a goja.DynamicObject that has only Get.
type readOnly struct{}

func (readOnly) Set(string, goja.Value) bool { return false }
func (readOnly) Delete(string) bool          { return false }
func (readOnly) Keys() []string              { return nil }

type beanObject struct {
	readOnly
	r    *run
	bean bean
}

func (r *run) object(b bean) *goja.Object { return r.vm.NewDynamicObject(&beanObject{r: r, bean: b}) }

func (o *beanObject) Has(name string) bool {
	return o.bean.method(o.r, name).call != nil || o.getter(name).call != nil
}

func (o *beanObject) Get(name string) goja.Value {
	if m := o.bean.method(o.r, name); m.call != nil {
		return o.r.function(name, m)
	}
	if m := o.getter(name); m.call != nil {
		return m.call(nil)
	}
	if name == "equals" {
		return o.r.function(name, unary(func(other goja.Value) goja.Value {
			return o.r.bool(beanOf(other) == o.bean)
		}))
	}
	return nil
}

func (o *beanObject) getter(property string) method {
	if property == "" || property[0] < 'a' || property[0] > 'z' {
		return method{}
	}
	name := string(property[0]-'a'+'A') + property[1:]
	m := o.bean.method(o.r, "get"+name)
	if m.call == nil {
		m = o.bean.method(o.r, "is"+name)
	}
	if m.least > 0 {
		return method{}
	}
	return m
}

// beanOf returns nil for a value that is not one of ours.
func beanOf(value goja.Value) bean {
	object, ok := value.(*goja.Object)
	if !ok {
		return nil
	}
	// Export would copy all of a script's own object, which is never exported as a pointer.
	if t := object.ExportType(); t == nil || t.Kind() != reflect.Pointer {
		return nil
	}
	switch ours := object.Export().(type) {
	case *beanObject:
		return ours.bean
	case *mapObject:
		return ours.bean
	case *collection:
		return ours
	}
	return nil
}

func (r *run) function(name string, m method) goja.Value {
	return r.vm.ToValue(func(call goja.FunctionCall) goja.Value { return r.invoke(name, m, call.Arguments) })
}

func (r *run) invoke(name string, m method, args []goja.Value) goja.Value {
	if len(args) < m.least || len(args) > m.most {
		r.throw("%s() does not take %d arguments", name, len(args))
	}
	if result := m.call(args); result != nil {
		return result
	}
	return goja.Undefined()
}

func (r *run) bool(b bool) goja.Value     { return r.vm.ToValue(b) }
func (r *run) int(n int) goja.Value       { return r.vm.ToValue(n) }
func (r *run) string(s string) goja.Value { return r.vm.ToValue(s) }

// optional is null for the empty string.
func (r *run) optional(s string) goja.Value {
	if s == "" {
		return goja.Null()
	}
	return r.string(s)
}

// text converts an argument to a Java string that must not be null.
func (r *run) text(value goja.Value) string {
	if goja.IsNull(value) {
		r.throw("an argument is null")
	}
	return value.String()
}

// key converts an argument to a name to look up; null is one that nothing has.
func key(value goja.Value) string {
	if goja.IsNull(value) {
		return "\x00null"
	}
	return value.String()
}

// index converts an argument to a place in a list.
func (r *run) index(value goja.Value, length int) int {
	i := value.ToInteger()
	if i < 0 || i >= int64(length) {
		r.throw("index %d is out of bounds for length %d", i, length)
	}
	return int(i)
}

// callback converts an argument to a function.
func (r *run) callback(value goja.Value) func(args ...goja.Value) goja.Value {
	f, ok := goja.AssertFunction(value)
	if !ok {
		r.throw("an argument is not a function")
	}
	return func(args ...goja.Value) goja.Value {
		result, err := f(goja.Undefined(), args...)
		if err != nil {
			panic(err) // goja passes on its own errors as they are
		}
		return result
	}
}
