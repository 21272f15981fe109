package console

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/console/yamledit"
	"github.com/pep-proxy/pep-proxy/internal/textfile"
)

const (
	downloadName = "policy.yaml"
	blankPolicy  = "# A draft for pep-proxy's built-in PDP.\n"
)

// A source is an app's policy as YAML, and the place to which a draft goes back.
type source struct {
	text string
	// file is empty where the policy is not in a YAML file; a draft is then only a download.
	file string
	// raw is the file as it was read.
	raw []byte
	// section is set for a policy inside the configuration file, whose other lines are never shown.
	section *yamledit.Section
	// locked says why a draft cannot be saved.
	locked string
}

func (c *call) source() (*source, error) {
	policy := c.app.Config.Policy
	switch {
	case c.app.Config.Decisions != config.Builtin:
		return c.rendered("Keycloak owns these policies")
	case policy == nil || policy.File == "":
		return c.rendered("This app has no policy file yet")
	case policy.Keycloak:
		return c.rendered("The policy file is a Keycloak export")
	}
	raw, err := os.ReadFile(policy.File)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Base(policy.File), err)
	}
	s := &source{text: string(text), file: policy.File, raw: raw}
	if policy.Line > 0 {
		if s.section, err = yamledit.Cut(s.text, "policy", policy.Line); errors.Is(err, yamledit.ErrNotApart) {
			return c.rendered("The policy shares lines or anchors with the rest of the configuration")
		} else if err != nil {
			// The parser's words could quote a secret from elsewhere in the file.
			return nil, refuse(http.StatusConflict, "%s has changed, and is not in force: `pep-proxy check` tells why", s.name())
		}
		s.text = s.section.Text
	}
	if c.settings.ReadOnly {
		s.locked = "The console is read-only"
	} else if !isWritable(s.file) {
		s.locked = s.name() + " is read-only"
	}
	return s, nil
}

// rendered writes out the policy in force.
func (c *call) rendered(locked string) (*source, error) {
	engine := c.app.Policy().Engine
	if engine == nil {
		return &source{text: blankPolicy, locked: locked}, nil
	}
	text, err := config.WritePolicy(*engine.Model(), nil)
	return &source{text: string(text), locked: locked}, err
}

func (s *source) name() string {
	if s.file == "" {
		return downloadName
	}
	return filepath.Base(s.file)
}

func (s *source) version() string { return versionOf(s.text) }

func versionOf(text string) string {
	sum := digestOf(text)
	return hex.EncodeToString(sum[:])
}

// A loaded draft is the configuration as it would be.
type loaded struct {
	// config is nil if the draft has errors.
	config *config.Config
	// apps are those that the draft is the policy of.
	apps     []*config.App
	file     string
	problems []problem
}

// load checks a draft in its place in the configuration.
func (s *source) load(c *call, draft string) loaded {
	if s.file == "" {
		return s.loadAlone(c, draft)
	}
	l := loaded{file: draft}
	if s.section != nil {
		var err error
		if l.file, err = s.section.Paste(draft); err != nil {
			return loaded{problems: syntaxProblem(c, draft, err)}
		}
	}
	cfg, err := c.Config.Draft(s.file, []byte(l.file))
	if err != nil {
		return loaded{problems: s.problems(draft, err, false)}
	}
	for _, app := range cfg.Apps {
		if app.Policy != nil && app.Policy.File == s.file && app.Policy.Line == c.app.Config.Policy.Line {
			l.apps = append(l.apps, app)
		}
	}
	if !slices.ContainsFunc(l.apps, func(a *config.App) bool { return a.Name == c.app.Config.Name }) {
		return loaded{problems: []problem{{Message: s.name() + " has changed, and is not in force yet"}}}
	}
	l.config, l.problems = cfg, s.problems(draft, cfg.Warnings, true)
	return l
}

// loadAlone makes the app decide by the draft.
func (s *source) loadAlone(c *call, draft string) loaded {
	policy, warnings, err := c.Config.DraftPolicy(c.app.Config, downloadName, []byte(draft))
	if err != nil {
		return loaded{problems: s.problems(draft, err, false)}
	}
	app := *c.app.Config
	if app.Decisions != config.Builtin {
		app.UMA = nil // it meant Keycloak's tickets, not a server of our own
	}
	app.Decisions, app.Policy = config.Builtin, policy
	return loaded{config: c.Config, apps: []*config.App{&app}, problems: s.problems(draft, warnings, true)}
}

// encode gives a text the line ends and the byte-order mark that the file has.
func (s *source) encode(text string) []byte {
	const bom = "\uFEFF"
	if bytes.Contains(s.raw, []byte("\r\n")) || bytes.Contains(s.raw, []byte("\r\x00\n")) {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\n", "\r\n")
	}
	if bytes.HasPrefix(s.raw, []byte(bom)) {
		text = bom + text
	}
	return []byte(text)
}
