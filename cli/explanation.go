package cli

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// An explanation is what `explain` prints. Its JSON form is a kept promise.
type explanation struct {
	Method     string           `json:"method"`
	URL        string           `json:"url"`
	App        string           `json:"app,omitempty"`
	Caller     *explainedCaller `json:"caller,omitempty"`
	Allowed    bool             `json:"allowed"`
	Outcome    enforcer.Outcome `json:"outcome"`
	Status     int              `json:"status"`
	Redirect   string           `json:"redirect,omitempty"`
	Reason     string           `json:"reason,omitempty"`
	Permission string           `json:"permission,omitempty"`
	Steps      []explainedStep  `json:"steps"`

	// allow is the short form of the route, if it has one.
	allow *enforcer.Allow
}

type explainedCaller struct {
	Subject  string   `json:"subject,omitempty"`
	Username string   `json:"username,omitempty"`
	Client   string   `json:"client,omitempty"`
	Roles    []string `json:"roles,omitempty"`
	Groups   []string `json:"groups,omitempty"`
}

type explainedStep struct {
	enforcer.Step
	ResourceName string `json:"resource,omitempty"`
	Owner        string `json:"owner,omitempty"`
}

func explanationOf(t trial, f finding) explanation {
	v := f.verdict
	e := explanation{
		Method: strings.ToUpper(t.method), URL: t.target, Allowed: v.Outcome == enforcer.Allowed, Outcome: v.Outcome,
		Status: v.Status, Redirect: v.Redirect, Reason: v.Reason, Permission: v.Permission, Steps: []explainedStep{},
	}
	if f.app != nil {
		e.App = f.app.Name
	}
	if v.Route != nil {
		e.allow = v.Route.Allow
	}
	if id := v.Caller.Identity; id != nil {
		e.Caller = &explainedCaller{id.Subject, id.Username, id.Client, id.Roles, id.Groups}
	}
	for _, s := range f.steps {
		step := explainedStep{Step: s}
		if s.Resource != nil {
			step.ResourceName, step.Owner = s.Resource.Name, s.Resource.Owner
		}
		e.Steps = append(e.Steps, step)
	}
	return e
}

// A sheet is text with labelled rows.
type sheet struct{ strings.Builder }

// row prints the values that are not empty, if there are any.
func (s *sheet) row(label string, values ...string) {
	values = slices.DeleteFunc(slices.Clone(values), func(v string) bool { return v == "" })
	if len(values) > 0 {
		fmt.Fprintf(s, "%-10s%s\n", label, printable(strings.Join(values, ", ")))
	}
}

func labelled(label, value string) string {
	if value == "" {
		return ""
	}
	return label + " " + value
}

func (e explanation) text(withApp bool) string {
	var s sheet
	s.row("Request", e.Method+" "+e.URL)
	if withApp {
		s.row("App", e.App)
	}
	if c := e.Caller; c != nil {
		s.row("Caller", c.Username, labelled("subject", c.Subject), labelled("client", c.Client))
		s.row("Roles", c.Roles...)
		s.row("Groups", c.Groups...)
	} else {
		s.row("Caller", "anonymous")
	}
	for _, step := range e.Steps {
		if len(e.Steps) > 1 {
			// An app could read the request in several ways, and each must pass.
			s.WriteByte('\n')
			s.row("Read as", step.Method+" "+step.Path)
		}
		step.write(&s)
	}
	fmt.Fprintf(&s, "\n%s\n", printable(e.verdict()))
	return s.String()
}

func (step explainedStep) write(s *sheet) {
	s.row("Route", step.Route)
	s.row("Resource", step.ResourceName, labelled("owned by", step.Owner))
	if step.Need.Any && len(step.Need.Scopes) > 1 {
		s.row("Needs", "any of "+strings.Join(step.Need.Scopes, ", "))
	} else {
		s.row("Needs", step.Need.Scopes...)
	}
	label := "Context"
	for _, name := range slices.Sorted(maps.Keys(step.Context)) {
		// The kc.* attributes only repeat the command line; --json has them.
		if !strings.HasPrefix(name, "kc.") {
			s.row(label, name+" = "+strings.Join(step.Context[name], ", "))
			label = ""
		}
	}
	if step.Trace == nil {
		return
	}
	trace, aside := pertinent(*step.Trace)
	s.WriteByte('\n')
	for line := range strings.Lines(trace.String()) {
		s.WriteString(printable(strings.TrimSuffix(line, "\n")) + "\n")
	}
	if len(aside) > 0 {
		fmt.Fprintf(s, "Not shown, being about other scopes: %s.\n", strings.Join(aside, ", "))
	}
}

// pertinent sets aside the permissions about other scopes. They run, as in
// Keycloak, but a DENY among them would draw the eye from the real cause.
func pertinent(t pdp.Trace) (shown pdp.Trace, aside []string) {
	asked := func(scope string) bool { return slices.Contains(t.Scopes, scope) }
	t.Permissions = slices.DeleteFunc(slices.Clone(t.Permissions), func(v pdp.Vote) bool {
		idle := len(t.Scopes) > 0 && len(v.Scopes) > 0 && !slices.ContainsFunc(v.Scopes, asked) && !v.Deciding && v.Effect != pdp.Failed
		if idle {
			aside = append(aside, strconv.Quote(v.Name))
		}
		return idle
	})
	return t, aside
}

// verdict is the last line, which says it all for a reader in a hurry.
func (e explanation) verdict() string {
	line := fmt.Sprintf("%s (%d)", strings.ToUpper(e.Outcome.String()), e.Status)
	switch {
	case e.Reason != "":
		line += ": " + e.Reason
	case e.allow != nil && e.allow.Anyone:
		line += ": the route is open to anyone"
	case e.allow != nil && e.allow.Authenticated:
		line += ": the route is open to every valid token"
	case e.Permission != "":
		line += fmt.Sprintf(": granted by %q", e.Permission)
	}
	if e.Outcome == enforcer.Observed {
		line += "; observe mode forwards it all the same"
	}
	if e.Redirect != "" {
		line += "; redirects to " + e.Redirect
	}
	return line
}
