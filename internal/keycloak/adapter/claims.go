package adapter

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

type claims struct {
	Values  table    `yaml:"claims,omitempty"`
	Sources []source `yaml:"claim-sources,omitempty"`
}

type source struct {
	URL        string `yaml:"url"`
	Method     string `yaml:"method"`
	Headers    table  `yaml:"headers,omitempty"`
	Parameters table  `yaml:"parameters,omitempty"`
	Claims     table  `yaml:"claims,omitempty"`
}

// A table gives names their texts, and a rawTable is one as Keycloak writes it.
type (
	table    map[string]*yaml.Node
	rawTable map[string]json.RawMessage
)

func (c *converter) claims(where string, points claimPoints) claims {
	var out claims
	var check enforcer.Claims
	for _, provider := range slices.Sorted(maps.Keys(points)) {
		var err error
		switch provider {
		case "claims":
			var values rawTable
			err = decode(points[provider], &values)
			c.dropReserved(where, values)
			out.Values, check.Values = c.table(where, values)
		case "http":
			out.Sources, check.Sources = make([]source, 1), make([]enforcer.ClaimSource, 1)
			err = c.source(where, points[provider], &out.Sources[0], &check.Sources[0])
		default:
			c.note("no effect: %s has the custom provider %q, so policies will not get its claims; serve them as one of claim-sources", where, provider)
		}
		if err != nil {
			c.fail("%s: %s: %w", where, provider, err)
			return out
		}
	}
	if err := check.Validate(); err != nil {
		c.fail("%s: %w", where, err)
	}
	return out
}

func (c *converter) source(where string, data []byte, out *source, check *enforcer.ClaimSource) error {
	var in struct {
		URL        string   `json:"url"`
		Method     string   `json:"method"`
		Headers    rawTable `json:"headers"`
		Parameters rawTable `json:"parameters"`
		Claims     rawTable `json:"claims"`
	}
	if err := decode(data, &in); err != nil {
		return err
	}
	out.URL, out.Method, check.URL = c.text(in.URL), http.MethodPost, c.checkable(in.URL, "http://localhost")
	if in.Method == "" || strings.EqualFold(in.Method, http.MethodGet) {
		out.Method = http.MethodGet
	}
	c.dropReserved(where, in.Claims)
	out.Headers, check.Headers = c.table(where, in.Headers)
	out.Parameters, check.Parameters = c.table(where, in.Parameters)
	out.Claims, check.Claims = c.table(where, in.Claims)
	if in.Claims != nil && len(out.Claims) == 0 {
		return errors.New("claims names nothing that can be used; without the key, every field of the answer is a claim")
	}
	return nil
}

// checkable replaces the properties in a text, whose values are not known yet.
func (c *converter) checkable(text, standIn string) string {
	if c.in.Nested == nil {
		return text
	}
	if strings.HasPrefix(text, "${") {
		text = standIn + text
	}
	return property.ReplaceAllString(text, "1")
}

func (c *converter) dropReserved(where string, values rawTable) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if strings.HasPrefix(name, "kc.") {
			c.note("no effect: %s has the claim %q, and Keycloak discards claims whose names start with kc.", where, name)
			delete(values, name)
		}
	}
}

// table returns the texts twice: for the output, and for checking.
func (c *converter) table(where string, raw rawTable) (table, map[string][]string) {
	out, check := table{}, map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(raw)) {
		texts := textsOf(raw[name])
		if len(texts) == 0 {
			c.note("no effect: %q in %s, which holds no text", name, where)
			continue
		}
		out[name] = c.list(texts)
		for _, text := range texts {
			check[name] = append(check[name], c.checkable(text, ""))
		}
	}
	return out, check
}

// textsOf reads a string, or a list in which a number or a boolean counts as its text.
func textsOf(value json.RawMessage) (texts []string) {
	var list []json.RawMessage
	if json.Unmarshal(value, &list) != nil && value[0] == '"' {
		list = append(list, value)
	}
	for _, item := range list {
		text := string(item)
		if item[0] == '"' {
			_ = json.Unmarshal(item, &text) // It has been parsed once already.
		}
		if text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}
