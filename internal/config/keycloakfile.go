package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pdp"
)

func isKeycloakFile(name string, text []byte) bool {
	return strings.EqualFold(filepath.Ext(name), ".json") || bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) && authz.Is(text)
}

// keycloakPolicy loads an authorization export or a realm export.
func (l *loader) keycloakPolicy(text []byte, ref policyFile) *loadedPolicy {
	loaded := &loadedPolicy{Policy: &Policy{File: ref.File, Keycloak: true}}
	model, notes, ok := l.readKeycloak(text, ref)
	if !ok {
		return loaded
	}
	model.ClientID = cmp.Or(model.ClientID, ref.ClientID, ref.defaultClient)
	lines := sync.OnceValue(func() map[string]int { return nameLines(text) })
	placeOf := func(kind, name string) place {
		if kind == "" {
			return place{file: ref.File}
		}
		return place{file: ref.File, node: &yaml.Node{Line: lines()[name]}, item: kind + " " + quote(name)}
	}
	for _, note := range notes {
		l.warn(placeOf(note.Kind, note.Name), "%s", note.Message)
	}
	loaded.model, loaded.listed = model, true
	loaded.origin = func(kind string, index int) origin {
		return origin{place: placeOf(kind, itemName(&model, kind, index))}
	}
	l.compile(loaded)
	return loaded
}

func (l *loader) readKeycloak(text []byte, ref policyFile) (pdp.Model, []authz.Note, bool) {
	if problems, ok := errors.AsType[Problems](CheckJSON(ref.File, text)); ok {
		l.errors.add(problems[0])
		return pdp.Model{}, nil, false
	}
	options := authz.Options{
		TimeZone: ref.TimeZone,
		Client:   cmp.Or(ref.ClientID, ref.defaultClient),
		// An export lacks the code of deployed scripts. It may lie beside the export, as in the JAR.
		Script: func(name string) (string, bool) {
			if !filepath.IsLocal(name) || filepath.Ext(name) != ".js" {
				return "", false
			}
			code, err := l.read(resolve(ref.File, name), asScript)
			return string(code), err == nil
		},
	}
	model, notes, err := authz.Read(text, options)
	if err == nil {
		return model, notes, true
	}
	lines := nameLines(text)
	for fault := range strings.SplitSeq(err.Error(), "\n") {
		at := place{file: ref.File}
		if m := faultyItem.FindStringSubmatch(fault); m != nil {
			name, _ := strconv.Unquote(m[1]) // A name that is not found has no line.
			at.node = &yaml.Node{Line: lines[name]}
		} else if ref.ClientID == "" && ref.defaultClient != "" && strings.Contains(fault, strconv.Quote(ref.defaultClient)) {
			fault += "; to take another client than oidc.client-id, write policy: {file: …, client-id: …}"
		}
		l.fail(at, "%s", fault)
	}
	return pdp.Model{}, nil, false
}

const quotedText = `("(?:[^"\\]|\\.)*")`

var (
	jsonName   = regexp.MustCompile(`"name"\s*:\s*` + quotedText)
	faultyItem = regexp.MustCompile(`^(?:resource|scope|policy|permission) ` + quotedText + `:`)
)

// nameLines finds the line on which each name is last given. Exports have their
// policies after the roles, groups and resources whose names these may repeat.
func nameLines(text []byte) map[string]int {
	lines := map[string]int{}
	line, done := 1, 0
	for _, m := range jsonName.FindAllSubmatchIndex(text, -1) {
		line, done = line+bytes.Count(text[done:m[0]], []byte("\n")), m[0]
		var name string
		if json.Unmarshal(text[m[2]:m[3]], &name) == nil {
			lines[name] = line
		}
	}
	return lines
}

func itemName(m *pdp.Model, kind string, index int) string {
	switch kind {
	case kindScope:
		return m.Scopes[index].Name
	case kindResource:
		return m.Resources[index].Name
	case kindPolicy:
		return m.Policies[index].Name
	case kindPermission:
		return m.Permissions[index].Name
	}
	return ""
}

// ImportPolicy converts the text of a Keycloak export into a policy file, and
// tells what did not carry over as it was. client picks one resource server.
func ImportPolicy(file string, text []byte, client string, o Options) ([]byte, []authz.Note, error) {
	l := newLoader(o)
	model, notes, _ := l.readKeycloak(text, policyFile{File: file, ClientID: client})
	if _, err := l.result(); err != nil {
		return nil, nil, err
	}
	out, err := WritePolicy(model, notes)
	if err != nil {
		return nil, nil, err
	}
	// Keycloak stores some faults that are errors here, such as a pattern that does not compile.
	o.ReadFile = func(string) ([]byte, error) { return out, nil }
	_, _, err = LoadPolicy("", "", o)
	problems, _ := errors.AsType[Problems](err)
	for _, p := range problems {
		notes = append(notes, authz.Note{Message: fmt.Sprintf("line %d of the output must be mended before it loads: %s", p.Line, p.Message)})
	}
	return out, notes, nil
}
