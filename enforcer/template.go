package enforcer

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
)

// maxClaimValues bounds what one text expands to, since lists multiply.
const maxClaimValues = 1000

// A template is a text with placeholders.
type template []piece

// A piece is literal text, or a placeholder.
type piece struct {
	text        string
	placeholder *placeholder
}

// templates are the texts for each of several names.
type templates map[string][]template

func parseTemplates(what string, texts map[string][]string) (templates, error) {
	parsed := templates{}
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		parsed[name] = []template{}
		for _, text := range texts[name] {
			t, err := parseTemplate(text)
			if err != nil {
				errs = append(errs, fmt.Errorf("%s %q: %w", what, name, err))
			}
			parsed[name] = append(parsed[name], t)
		}
	}
	return parsed, errors.Join(errs...)
}

func parseTemplate(text string) (template, error) {
	var t template
	for text = strings.TrimSpace(text); text != ""; {
		before, rest, found := strings.Cut(text, "{")
		if before != "" {
			t = append(t, piece{text: before})
		}
		if !found {
			break
		}
		var inside string
		if inside, text, found = strings.Cut(rest, "}"); !found {
			return nil, errors.New("a { is never closed")
		}
		p, err := parsePlaceholder(inside)
		if err != nil {
			return nil, err
		}
		t = append(t, piece{placeholder: p})
	}
	return t, nil
}

func (t template) isSecret() bool {
	return slices.ContainsFunc(t, func(p piece) bool { return p.placeholder != nil && p.placeholder.secret })
}

// expand returns one text for each combination of the placeholders' values.
// A value is put in as it is, and never read for placeholders itself.
func (t template) expand(in *claimInput) ([]string, error) {
	texts := []string{""}
	for _, p := range t {
		values := []string{p.text}
		if p.placeholder != nil {
			var err error
			if values, err = p.placeholder.values(in); err != nil {
				return nil, err
			}
		}
		if len(texts)*len(values) > maxClaimValues {
			return nil, &refusal{Malformed, http.StatusRequestEntityTooLarge, fmt.Sprintf("a claim has more than %d values", maxClaimValues)}
		}
		longer := make([]string, 0, len(texts)*len(values))
		for _, text := range texts {
			for _, value := range values {
				longer = append(longer, text+value)
			}
		}
		texts = longer
	}
	return texts, nil
}

func (ts templates) expand(in *claimInput) (map[string][]string, error) {
	expanded := make(map[string][]string, len(ts))
	for name, list := range ts {
		expanded[name] = nil
		for _, t := range list {
			texts, err := t.expand(in)
			if err != nil {
				return nil, err
			}
			expanded[name] = append(expanded[name], texts...)
		}
	}
	return expanded, nil
}
