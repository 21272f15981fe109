package script

import (
	"errors"
	"reflect"
	"regexp"

	"github.com/dop251/goja"
	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/file"
	"github.com/dop251/goja/parser"
	"github.com/dop251/goja/unistring"
)

// A script's syntax tree is rewritten to call two globals that no script can name.
const (
	// Nashorn's "for each (x in y)" becomes "for (x of %each(y))".
	eachFunction = "%each"
	// "a.name(b)" becomes "%call(a, 'name', b)" where the name could be one of
	// Java's. That makes Nashorn's text.length() work, and halves the cost of a
	// run, most of which would go on making a function for each method.
	callFunction = "%call"
)

var (
	forEach  = regexp.MustCompile(`\bfor\s+(each)\s*\(`)
	javaName = regexp.MustCompile(`^(?:(?:get|is|has|as|add|contains|equals|deny)(?:[A-Z].*)?|` +
		`grant|exists|size|length|iterator|next|toMap|matches|startsWith|endsWith)$`)
	// reflective finds a script that may define methods of its own on strings, or on our objects.
	reflective = regexp.MustCompile(`(?i)proto|eval\s*\(`)
)

// parse also counts, by name, the calls that it rewrote.
func parse(name, code string) (tree *ast.Program, calls map[string]int, err error) {
	// The parser tells a loop from the same words in a string: it stumbles on it.
	loops := map[file.Idx]bool{}
	tree, err = goja.Parse(name, code, parser.WithDisableSourceMaps)
	const maxLoops = 200
	for _, at := range forEach.FindAllStringSubmatchIndex(code, maxLoops) {
		if e, ok := errors.AsType[*goja.CompilerSyntaxError](err); ok && e.Offset == at[2] {
			code = code[:at[2]] + "    " + code[at[3]:]
			loops[file.Idx(at[0]+1)] = true
			tree, err = goja.Parse(name, code, parser.WithDisableSourceMaps)
		}
	}
	if err != nil {
		return nil, nil, err
	}

	calls = map[string]int{}
	plain := !reflective.MatchString(code)
	rewrite(reflect.ValueOf(tree.Body), func(node any) any {
		switch n := node.(type) {
		case *ast.ForInStatement:
			if loops[n.For] {
				source := globalCall(eachFunction, n.Source.Idx0(), n.Source)
				return &ast.ForOfStatement{For: n.For, Into: n.Into, Source: source, Body: n.Body}
			}
		case *ast.CallExpression:
			dot, ok := n.Callee.(*ast.DotExpression)
			if !ok {
				break
			}
			method := dot.Identifier.Name
			if _, super := dot.Left.(*ast.SuperExpression); !super && (method == "length" || plain && javaName.MatchString(method.String())) {
				calls[method.String()]++
				head := []ast.Expression{dot.Left, &ast.StringLiteral{Idx: dot.Identifier.Idx, Value: method}}
				return globalCall(callFunction, n.LeftParenthesis, append(head, n.ArgumentList...)...)
			}
		}
		return node
	})
	return tree, calls, nil
}

func globalCall(function unistring.String, at file.Idx, args ...ast.Expression) ast.Expression {
	return &ast.CallExpression{
		Callee: &ast.Identifier{Name: function, Idx: at}, ArgumentList: args, LeftParenthesis: at, RightParenthesis: at,
	}
}

// rewrite replaces each node of a syntax tree, children first. goja has no walker.
func rewrite(v reflect.Value, replace func(node any) any) {
	switch v.Kind() { //nolint:exhaustive // no other kind holds nodes
	case reflect.Pointer:
		if v.Type() != reflect.TypeFor[*ast.OptionalChain]() { // whose calls may be skipped
			rewrite(v.Elem(), replace)
		}
	case reflect.Interface:
		if rewrite(v.Elem(), replace); !v.IsNil() && v.CanSet() {
			v.Set(reflect.ValueOf(replace(v.Interface())))
		}
	case reflect.Slice:
		for i := range v.Len() {
			rewrite(v.Index(i), replace)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() && field.Name != "DeclarationList" { // which repeats nodes of the body
				rewrite(value, replace)
			}
		}
	}
}

// each returns the values that "for each" goes through.
func (r *run) each(value goja.Value) goja.Value {
	switch {
	case goja.IsNull(value) || goja.IsUndefined(value):
		return r.array(nil)
	case isArray(value) || goja.IsString(value):
		return value
	}
	if it, ok := beanOf(value).(*iterator); ok {
		return r.array(it.items)
	}
	object := value.ToObject(r.vm)
	var values []goja.Value
	for _, name := range object.Keys() {
		values = append(values, r.member(object, name))
	}
	return r.array(values)
}

// call is given a value, the name of one of its methods, and that method's arguments.
func (r *run) call(c goja.FunctionCall) goja.Value {
	this, name, args := c.Arguments[0], c.Arguments[1].String(), c.Arguments[2:]
	if goja.IsNull(this) || goja.IsUndefined(this) {
		r.throw("cannot call %s() on %s", name, this)
	}
	var m method
	if goja.IsString(this) {
		if name == "length" {
			return r.int(len(units(this.String())))
		}
		m = javaString(this.String()).method(r, name)
	} else if b := beanOf(this); b != nil {
		m = b.method(r, name)
	}
	if m.call != nil {
		return r.invoke(name, m, args)
	}
	f, ok := goja.AssertFunction(this.ToObject(r.vm).Get(name))
	if !ok {
		r.throw("there is no method %s()", name)
	}
	result, err := f(this, args...)
	if err != nil {
		panic(err) // goja passes on its own errors as they are
	}
	return result
}
