package config

import (
	"maps"
	"reflect"
	"slices"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// Options adjust loading. The zero value reads the disk and the environment.
type Options struct {
	// PolicyTypes are the program's own.
	PolicyTypes []pdp.PolicyType
	// Embedded says that the configuration is for the middleware, which needs no upstream.
	Embedded bool
	// ReadFile, if set, is asked for every file that is read.
	ReadFile func(name string) ([]byte, error)
	// LookupEnv, if set, is asked for every ${VAR}.
	LookupEnv func(name string) (string, bool)
}

// Load reads and checks a configuration file, and all the files that it names.
// It uses no network.
func Load(file string, o Options) (*Config, error) {
	return newLoader(o).load(file)
}

// Draft loads c again with text in place of one of its files. It touches neither
// disk nor environment: a draft sees what c has read, and each thing only in the
// role that it had, so that it cannot make a message or a page show a secret.
func (c *Config) Draft(file string, text []byte) (*Config, error) {
	l := newLoader(c.options)
	l.draft = &inputs{maps.Clone(c.inputs.files), c.inputs.variables}
	edited := false
	for _, key := range []input{{file, asSettings}, {file, asScript}} {
		if _, ok := l.draft.files[key]; ok {
			l.draft.files[key], edited = append([]byte{}, text...), true
		}
	}
	if !edited {
		return nil, Problems{{File: file, Message: errNotInDraft.Error()}}
	}
	return l.load(c.File)
}

// DraftPolicy compiles text as a YAML policy of app's, such as a draft of one
// that Keycloak owns. It can use no file and no variable; name is for messages.
func (c *Config) DraftPolicy(app *App, name string, text []byte) (p *Policy, warnings Problems, err error) {
	l := newLoader(c.options)
	l.draft = &inputs{files: map[input][]byte{{name, asSettings}: append([]byte{}, text...)}}
	if root, ok := l.parseFile(name); ok {
		p = l.reviewed(l.yamlPolicy(root, policyFile{defaultClient: app.provider().ClientID}))
	}
	if warnings, err = l.result(); err != nil {
		return nil, nil, err
	}
	return p, warnings, nil
}

func (l *loader) load(file string) (*Config, error) {
	c := &Config{File: file, options: l.options}
	if root, ok := l.parseFile(file); ok {
		l.config(c, root.filter(notExtension))
	}
	var err error
	if c.Warnings, err = l.result(); err != nil {
		return nil, err
	}
	c.Files, c.inputs = l.files, l.inputs
	return c, nil
}

func (l *loader) config(c *Config, root place) {
	var list struct {
		Apps []deferred `yaml:"apps" config:"nonempty"`
	}
	if !l.isMap(root, traits{}) {
		return
	}
	setDefaults(reflect.ValueOf(c).Elem())
	var forms []*appForm
	var top origin
	if root.has("apps") {
		// Read by themselves too, so that a fault shows in a default that every app overrides.
		defaults := newAppForm()
		l.partial = true
		l.section(root, c, &list, defaults)
		l.partial = false
		appKeys := keysOf(reflect.TypeFor[appForm]())
		top = l.section(root.only(keysOf(reflect.TypeFor[Config]())), c)
		forms = l.listedApps(root.only(appKeys), list.Apps)
	} else {
		forms = []*appForm{newAppForm()}
		top = l.section(root, c, &list, forms[0])
		forms[0].own = root
	}
	for _, f := range forms {
		f.several = len(forms) > 1
		c.Apps = append(c.Apps, l.app(f, c))
	}
	l.checkApps(forms)
	l.checkLogins(c, forms)
	l.checkProcess(c, top)
	if l.errors.count == 0 {
		l.warnOfPolicies(forms)
	}
}

// Listeners reads no more of a configuration than where it listens, so that a
// health check is quick, and is not failed by an edit that the server has refused.
func Listeners(file string, o Options) (listen, admin string, err error) {
	l := newLoader(o)
	var c Config
	c.SetDefaults()
	if root, ok := l.parseFile(file); ok {
		if root.has("listen") {
			l.decode(root.at("listen"), &c.Listen, traits{})
		}
		if root.has("admin") && root.at("admin").has("listen") {
			l.decode(root.at("admin.listen"), &admin, traits{})
		}
	}
	_, err = l.result()
	return c.Listen, admin, err
}

// LoadPolicy reads and compiles a policy file by itself: YAML, or a Keycloak
// export, of which client picks one resource server. Given a configuration, it
// returns the policy of the app that client names, by its name or its client id.
func LoadPolicy(file, client string, o Options) (p *Policy, warnings Problems, err error) {
	l := newLoader(o)
	p = l.policyAlone(file, client)
	if warnings, err = l.result(); err != nil {
		return nil, nil, err
	}
	return p, warnings, nil
}

func (l *loader) policyAlone(file, client string) *Policy {
	text, ok := l.readRoot(file)
	if !ok {
		return nil
	}
	if isKeycloakFile(file, text) {
		return l.keycloakPolicy(text, policyFile{File: file, ClientID: client}).Policy
	}
	root, ok := l.parse(file, text)
	switch {
	case !ok:
		return nil
	case slices.ContainsFunc([]string{"oidc", "apps"}, root.has):
		return l.policyOfApp(root, client)
	case root.has("policy") && len(root.node.Content) == 2:
		return l.loadPolicy(root.at("policy"), client).Policy
	}
	return l.yamlPolicy(root, policyFile{defaultClient: client}).Policy
}

func (l *loader) policyOfApp(root place, client string) *Policy {
	c := &Config{File: root.file}
	l.config(c, root.filter(notExtension))
	var fitting []*Policy
	var names []string
	for _, a := range c.Apps {
		switch {
		case a.Policy == nil:
			continue
		case a.Name == client:
			return a.Policy
		case (client == "" || a.provider().ClientID == client) && !slices.Contains(fitting, a.Policy):
			fitting = append(fitting, a.Policy)
		}
		names = append(names, quote(a.Name))
	}
	switch {
	case len(fitting) == 1:
		return fitting[0]
	case l.errors.count > 0:
	case len(names) == 0:
		l.fail(place{file: root.file}, "has no policy of its own, since Keycloak decides")
	default:
		l.fail(place{file: root.file}, "choose an app with --client: %s", oneOf(names))
	}
	return nil
}
