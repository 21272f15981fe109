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

// Two habits of Nashorn's are not JavaScript: "for each (x in y)", and calling a
// string's length(). They become calls of globals that no script can name.
const (
	eachFunction   = "%each"
	lengthFunction = "%length"
)

var forEach = regexp.MustCompile(`\bfor\s+(each)\s*\(`)

func parse(name, code string) (*ast.Program, error) {
	// The parser tells a loop from the same words in a string: it stumbles on it.
	loops := map[file.Idx]bool{}
	tree, err := goja.Parse(name, code, parser.WithDisableSourceMaps)
	const maxLoops = 200
	for _, at := range forEach.FindAllStringSubmatchIndex(code, maxLoops) {
		if e, ok := errors.AsType[*goja.CompilerSyntaxError](err); ok && e.Offset == at[2] {
			code = code[:at[2]] + "    " + code[at[3]:]
			loops[file.Idx(at[0]+1)] = true
			tree, err = goja.Parse(name, code, parser.WithDisableSourceMaps)
		}
	}
	if err != nil {
		return nil, err
	}
	rewrite(reflect.ValueOf(tree.Body), func(node any) any {
		switch n := node.(type) {
		case *ast.ForInStatement:
			if loops[n.For] {
				return &ast.ForOfStatement{For: n.For, Into: n.Into, Source: call(eachFunction, n.Source), Body: n.Body}
			}
		case *ast.CallExpression:
			if dot, ok := n.Callee.(*ast.DotExpression); ok && dot.Identifier.Name == "length" && len(n.ArgumentList) == 0 {
				switch dot.Left.(type) {
				case *ast.SuperExpression, *ast.Optional:
				default:
					return call(lengthFunction, dot.Left)
				}
			}
		}
		return node
	})
	return tree, nil
}

func call(function unistring.String, argument ast.Expression) ast.Expression {
	return &ast.CallExpression{
		Callee:          &ast.Identifier{Name: function, Idx: argument.Idx0()},
		ArgumentList:    []ast.Expression{argument},
		LeftParenthesis: argument.Idx0(), RightParenthesis: argument.Idx1() - 1,
	}
}

// rewrite replaces each node of a syntax tree, children first. goja has no walker.
func rewrite(v reflect.Value, replace func(node any) any) {
	switch v.Kind() { //nolint:exhaustive // no other kind holds nodes
	case reflect.Pointer:
		rewrite(v.Elem(), replace)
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

// length is value.length().
func (r *run) length(value goja.Value) goja.Value {
	length := value.ToObject(r.vm).Get("length")
	if goja.IsString(value) {
		return length
	}
	f, ok := goja.AssertFunction(length)
	if !ok {
		r.throw("length is not a function")
	}
	result, err := f(value)
	if err != nil {
		panic(err)
	}
	return result
}
