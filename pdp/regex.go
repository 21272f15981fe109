package pdp

import (
	"fmt"

	"github.com/pep-proxy/pep-proxy/pdp/internal/claim"
	"github.com/pep-proxy/pep-proxy/pdp/internal/javaregex"
)

type regexCondition struct {
	path    claim.Path
	pattern *javaregex.Pattern
	context bool
}

func (r RegexRule) compile(c *compiler) condition {
	path, err := claim.ParsePath(r.Claim)
	if err != nil {
		c.fault("Claim", r.Claim, "%v", err)
	}
	pattern, err := javaregex.Compile(r.Pattern)
	if err != nil {
		c.fault("Pattern", r.Pattern, "the pattern cannot be used: %v", err)
	}
	return &regexCondition{path, pattern, r.Context}
}

func (c *regexCondition) value(e *evaluation) (value string, found bool, err error) {
	if c.context {
		return c.path.Read(e.attribute(c.path.Attribute))
	}
	return c.path.Read(e.identity.claimSet().Attributes[c.path.Attribute])
}

func (c *regexCondition) test(e *evaluation) (vote, error) {
	value, found, err := c.value(e)
	if !found {
		return deny, err
	}
	matches, err := c.pattern.Matches(value)
	if err != nil {
		e.volatile = true
	}
	return voteOf(matches), err
}

func (c *regexCondition) reason(e *evaluation, v vote) string {
	switch value, found, _ := c.value(e); { // test has seen the error
	case !found:
		return "the claim has no value"
	case v == permit:
		return fmt.Sprintf("%.120q matches", value)
	default:
		return fmt.Sprintf("%.120q does not match", value)
	}
}
