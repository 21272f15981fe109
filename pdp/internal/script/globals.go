package script

import (
	"encoding/json"
	"math"
	"regexp"
	"strings"

	"github.com/dop251/goja"
)

const noJava = "scripts cannot reach Java's classes"

// globals is the prototype of the global object, so that a run makes only those that it uses.
type globals struct {
	readOnly
	r *run
}

func (g *globals) Has(name string) bool { return g.Get(name) != nil }

func (g *globals) Get(name string) goja.Value {
	r := g.r
	switch name {
	case "$evaluation":
		return r.evaluation
	case "print":
		return r.function(name, method{0, math.MaxInt, func([]goja.Value) goja.Value { return nil }})
	case "Java":
		return r.object(java{})
	case eachFunction:
		return r.function(name, unary(r.each))
	case callFunction:
		if r.callValue == nil {
			r.callValue = r.vm.ToValue(r.call)
		}
		return r.callValue
	case "java", "javax", "org", "com", "Packages":
		return r.vm.NewDynamicObject(&javaPackage{r: r, name: name})
	case "load":
		return r.function(name, r.missing(name, "scripts do no I/O"))
	}
	return nil
}

// A javaPackage ends the run when it is used, not when it is named: a script
// may declare a variable of its name.
type javaPackage struct {
	readOnly
	r    *run
	name string
}

func (*javaPackage) Has(string) bool { return false }

func (p *javaPackage) Get(name string) goja.Value {
	return p.r.abort("%s.%.60s: %s", p.name, name, noJava)
}

// java is Nashorn's object Java.
type java struct{}

func (java) method(r *run, name string) method {
	switch name {
	case "from":
		return unary(func(value goja.Value) goja.Value {
			if goja.IsNull(value) {
				return value
			}
			return r.array(r.elements(value))
		})
	case "type":
		return unary(func(class goja.Value) goja.Value {
			if strings.Replace(class.String(), "$", ".", 1) != "org.keycloak.authorization.Decision.Effect" {
				return r.abort("Java.type(%.80q): %s", class.String(), noJava)
			}
			return r.vm.ToValue(map[string]any{"PERMIT": r.effectValue(true), "DENY": r.effectValue(false)})
		})
	case "to", "extend":
		return r.missing("Java."+name, noJava)
	}
	return method{}
}

// A patch changes one of JavaScript's own objects.
type patch func(r *run)

// patchesFor returns those that a script could notice, since each costs time in every run.
// The calls that were rewritten need none.
func patchesFor(code string, calls map[string]int) []patch {
	mentions := func(word string) bool {
		return strings.Count(code, word) > calls[word] || evalCall.MatchString(code)
	}
	var patches []patch
	for _, name := range []string{"startsWith", "endsWith", "replaceAll"} { // Nashorn has only Java's
		if mentions(name) {
			patches = append(patches, func(r *run) { r.set(r.stringPrototype, name, r.stringMethod(name)) })
		}
	}
	if mentions("JSON") {
		patches = append(patches, guardJSON)
	}
	return patches
}

var evalCall = regexp.MustCompile(`\b(?:eval|Function)\b`)

func (r *run) install() {
	r.evaluation = r.object(evaluation{})
	r.insertPrototype(r.vm.GlobalObject(), r.vm.NewDynamicObject(&globals{r: r}))
	r.stringPrototype = r.string("").ToObject(r.vm).Prototype()
	r.insertPrototype(r.stringPrototype, r.vm.NewDynamicObject(&javaStrings{r: r}))
	for _, apply := range r.program.patches {
		apply(r)
	}
}

func (r *run) set(object *goja.Object, name string, value goja.Value) {
	if err := object.Set(name, value); err != nil {
		panic(err)
	}
}

// guardJSON keeps text from the request from overflowing the stack: goja's
// JSON.parse recurses without a limit, and json.Valid has one.
func guardJSON(r *run) {
	object := r.vm.Get("JSON").ToObject(r.vm)
	parse := r.callback(object.Get("parse"))
	r.set(object, "parse", r.vm.ToValue(func(call goja.FunctionCall) goja.Value {
		text := call.Argument(0).String()
		if !json.Valid([]byte(text)) {
			text = "" // for the SyntaxError
		}
		return parse(r.string(text), call.Argument(1))
	}))
}
