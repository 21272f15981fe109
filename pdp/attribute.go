package pdp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp/internal/decimal"
)

type attributeCondition struct {
	left, right Operand
	operator    Operator
	compare     comparison
}

// A comparison is given two lists that are not empty.
type comparison func(left, right []string) vote

func operators() []string {
	return []string{
		string(Equals), string(NotEquals), string(In), string(Contains), string(Intersects),
		string(StartsWith), string(EndsWith), string(LessThan), string(AtMost), string(GreaterThan),
		string(AtLeast), string(Exists),
	}
}

func (r AttributeRule) compile(c *compiler) condition {
	if r.Operator == "" {
		r.Operator = Equals
	}
	compare, numeric := r.Operator.comparison()
	if compare == nil && r.Operator != Exists {
		c.unknown("Operator", string(r.Operator), "operator", operators())
	}
	c.operand("Left", r.Left, numeric)
	if r.Operator != Exists {
		c.operand("Right", r.Right, numeric)
	} else if r.Right.sources() > 0 {
		c.fault("Right", "", "exists takes no right operand")
	}
	return &attributeCondition{r.Left, r.Right, r.Operator, compare}
}

func (c *compiler) operand(field string, o Operand, numeric bool) {
	if o.sources() != 1 {
		c.fault(field, "", "the %s operand needs exactly one of a claim, a context attribute, "+
			"a path parameter, a resource attribute and values", strings.ToLower(field))
	}
	for _, value := range o.Values {
		if _, ok := decimal.Parse(value); numeric && !ok {
			c.fault(field, value, "%q is not a decimal number", value)
		} else if value == "" {
			c.fault(field, value, "a value is empty; use exists to ask whether there is one")
		}
	}
}

func (o Operand) sources() int {
	n := min(len(o.Values), 1)
	for _, name := range []string{o.Claim, o.Context, o.Path, o.Resource} {
		n += min(len(name), 1)
	}
	return n
}

// read takes an operand whose values are all empty for one without any.
func (o Operand) read(e *evaluation) []string {
	values := o.Values
	switch {
	case o.Claim != "":
		values = e.identity.Claim(o.Claim)
	case o.Context != "":
		values = e.attribute(o.Context)
	case o.Path != "":
		values = e.attribute(pathPrefix + o.Path)
	case o.Resource != "":
		values = e.resource.Attributes[o.Resource]
	}
	if !slices.ContainsFunc(values, func(v string) bool { return v != "" }) {
		return nil
	}
	return values
}

func (o Operand) describe(e *evaluation) string {
	values := quoted(o.read(e))
	switch {
	case o.Claim != "":
		return fmt.Sprintf("claim %s (%s)", o.Claim, values)
	case o.Context != "":
		return fmt.Sprintf("context attribute %s (%s)", o.Context, values)
	case o.Path != "":
		return fmt.Sprintf("path parameter %s (%s)", o.Path, values)
	case o.Resource != "":
		return fmt.Sprintf("resource attribute %s (%s)", o.Resource, values)
	}
	return values
}

func (c *attributeCondition) test(e *evaluation) (vote, error) {
	left := c.left.read(e)
	if c.operator == Exists {
		return voteOf(left != nil), nil
	}
	right := c.right.read(e)
	if left == nil || right == nil {
		return unknown, nil
	}
	const maxPairs = 1 << 20
	if len(left)*len(right) > maxPairs {
		return deny, fmt.Errorf("%d values against %d are too many to compare", len(left), len(right))
	}
	return c.compare(left, right), nil
}

func (c *attributeCondition) reason(e *evaluation, v vote) string {
	claim := c.left.describe(e) + " " + string(c.operator)
	if c.operator != Exists {
		claim += " " + c.right.describe(e)
	}
	return claim + [...]string{deny: " is false", permit: " is true", unknown: " cannot be told"}[v]
}

func (o Operator) comparison() (compare comparison, numeric bool) {
	switch o {
	case Equals:
		return func(l, r []string) vote {
			if v := each(l, r, same); v == each(r, l, same) {
				return v
			}
			return unknown
		}, false
	case NotEquals:
		return func(l, r []string) vote { return voteOf(each(l, r, same) == deny) }, false
	case In:
		return func(l, r []string) vote { return each(l, r, same) }, false
	case Contains:
		return func(l, r []string) vote { return voteOf(each(r, l, same) == permit) }, false
	case Intersects:
		return func(l, r []string) vote { return voteOf(each(l, r, same) != deny) }, false
	case StartsWith:
		return func(l, r []string) vote { return each(l, r, strings.HasPrefix) }, false
	case EndsWith:
		return func(l, r []string) vote { return each(l, r, strings.HasSuffix) }, false
	case LessThan:
		return ordered(func(order int) bool { return order < 0 }), true
	case AtMost:
		return ordered(func(order int) bool { return order <= 0 }), true
	case GreaterThan:
		return ordered(func(order int) bool { return order > 0 }), true
	case AtLeast:
		return ordered(func(order int) bool { return order >= 0 }), true
	default:
		return nil, false
	}
}

func same(a, b string) bool { return a == b }

// each asks of every value whether it matches one of others. An empty string matches nothing.
func each(values, others []string, matches func(value, other string) bool) vote {
	var t tally
	for _, value := range values {
		t[voteOf(slices.ContainsFunc(others, func(other string) bool { return other != "" && matches(value, other) }))]++
	}
	return agreed(t)
}

// agreed gives no answer where values disagree, so that adding a second value
// cannot get a request past a negated policy.
func agreed(t tally) vote {
	if t[permit] > 0 && t[deny] > 0 {
		return unknown
	}
	return voteOf(t[permit] > 0)
}

// ordered compares every pair of numbers.
func ordered(holds func(order int) bool) comparison {
	return func(left, right []string) vote {
		var t tally
		for _, l := range left {
			a, ok := decimal.Parse(l)
			for _, r := range right {
				b, bOK := decimal.Parse(r)
				if !ok || !bOK {
					return unknown
				}
				t[voteOf(holds(a.Compare(b)))]++
			}
		}
		return agreed(t)
	}
}
