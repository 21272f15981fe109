package config

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A Policy is a compiled policy, and where it lives.
type Policy struct {
	Engine *pdp.Engine
	// File holds the policy. It is empty for an app that has none.
	File string
	// Line is that of the `policy:` key if the policy is inline, and else zero.
	Line int
	// Keycloak says that File is a Keycloak export.
	Keycloak bool
}

// A loadedPolicy is a Policy with what later checks need. Its Engine is nil if it has errors.
type loadedPolicy struct {
	// Policy is a pointer, so that an App that holds it does not keep the parsed file alive.
	*Policy
	model pdp.Model
	// origin tells where an item, or for no kind the model itself, was read.
	origin func(kind string, index int) origin
	// listed says that model has every resource that the file meant to have.
	listed bool
}

// A policyKey lets apps that inherit a policy share one engine.
type policyKey struct {
	node   *yaml.Node
	client string
}

// A policyFile is the value of `policy:` that names a file.
type policyFile struct {
	File string `yaml:"file" config:"required,short"`
	// ClientID picks the resource server in a realm export.
	ClientID string `yaml:"client-id" config:"nonempty"`
	// TimeZone is for exports, which do not tell Keycloak's.
	TimeZone string `yaml:"time-zone" config:"nonempty"`

	// defaultClient stands in where neither ClientID nor the file names one.
	defaultClient string
}

// policy loads the value of an app's `policy:` key, which may be absent.
func (l *loader) policy(p place, client string) *loadedPolicy {
	key := policyKey{p.node, client}
	if l.policies[key] == nil {
		l.policies[key] = l.loadPolicy(p, client)
	}
	return l.policies[key]
}

func (l *loader) loadPolicy(p place, client string) *loadedPolicy {
	if p.node == nil {
		return l.yamlPolicy(place{node: &yaml.Node{Kind: yaml.MappingNode}}, policyFile{defaultClient: client})
	}
	ref := policyFile{defaultClient: client}
	if p.node.Kind == yaml.MappingNode && !p.has("file") {
		loaded := l.yamlPolicy(p, ref)
		loaded.Line, _ = p.position()
		return loaded
	}
	if !l.decode(p, &ref, traits{}) {
		return &loadedPolicy{Policy: &Policy{}}
	}
	ref.File = resolve(p.file, ref.File)
	text, ok := l.readFor(p, ref.File, asSettings)
	if !ok {
		return &loadedPolicy{Policy: &Policy{}}
	}
	if isKeycloakFile(ref.File, text) {
		return l.keycloakPolicy(text, ref)
	}
	root, ok := l.parse(ref.File, text)
	if !ok {
		return &loadedPolicy{Policy: &Policy{}}
	}
	return l.yamlPolicy(root, ref)
}

func (l *loader) yamlPolicy(p place, ref policyFile) *loadedPolicy {
	var form modelForm
	ok := l.decode(p.filter(notExtension), &form, traits{})
	loaded := &loadedPolicy{Policy: &Policy{File: p.file}, model: form.model(), origin: form.originOf}
	loaded.listed = !form.unread && (len(form.Resources) > 0 || ok)
	loaded.model.ClientID = cmp.Or(ref.ClientID, form.ClientID, ref.defaultClient)
	loaded.model.TimeZone = cmp.Or(ref.TimeZone, form.TimeZone)
	l.compile(loaded)
	if !ok {
		loaded.Engine = nil
	}
	return loaded
}

// notExtension passes over keys such as x-shared, which exist to hold anchors.
func notExtension(key string) bool { return !strings.HasPrefix(key, "x-") }

// compile runs also on a model with faulty items, to find the faults of the others.
func (l *loader) compile(loaded *loadedPolicy) {
	engine, err := pdp.Compile(loaded.model, l.options.PolicyTypes...)
	problems, ok := errors.AsType[pdp.Problems](err)
	switch {
	case err == nil:
		loaded.Engine = engine
	case !ok:
		l.fail(place{file: loaded.File}, "%v", err)
	}
	for _, problem := range problems {
		o := loaded.origin(problem.Kind, problem.Index)
		key := keyFor(o.node, problem.Field)
		if o.flawless() || key != "" && o.sound(key) {
			l.fail(placeOf(problem, o.at(key), &loaded.model), "%s%s", problem.Message, l.didYouMean(problem.Value, problem.Known))
		}
	}
}

// keyFor finds the key of a Go field in a map: resource-ids for ResourceIDs.
func keyFor(n *yaml.Node, goName string) string {
	if n != nil && n.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(n.Content, 2) {
			if fold(pair[0].Value) == fold(goName) {
				return pair[0].Value
			}
		}
	}
	return ""
}

// placeOf narrows the place of a problem's key to its value, or its line of script.
func placeOf(problem pdp.Problem, at place, m *pdp.Model) place {
	if problem.Kind != kindPolicy || problem.Line == 0 {
		return at.element(problem.Value)
	}
	if script, ok := m.Policies[problem.Index].Rule.(pdp.ScriptRule); ok && script.File != "" {
		return place{file: script.File, node: &yaml.Node{Line: problem.Line}, item: at.item}
	}
	if at.node != nil && at.node.Style&yaml.LiteralStyle != 0 {
		at.key = &yaml.Node{Line: at.node.Line + problem.Line}
	}
	return at
}
