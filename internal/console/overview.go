package console

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/pdp"
)

type overviewView struct {
	Note string `json:"note,omitempty"`
	// AnyPermission says that one permitting permission is enough.
	AnyPermission bool      `json:"anyPermission"`
	Editable      bool      `json:"editable"`
	Columns       columns   `json:"columns"`
	Warnings      []problem `json:"warnings,omitempty"`
}

func overview(_ context.Context, c *call, _ nothing) (overviewView, error) {
	app, policy := c.app.Config, c.app.Policy()
	engine := policy.Engine
	view := overviewView{Editable: engine != nil, AnyPermission: engine != nil && engine.Model().Strategy == pdp.Affirmative}
	switch {
	case app.Decisions == config.Keycloak:
		view.Note = "Keycloak holds this app's resources and policies, and decides. With decisions: mirror they are shown here."
	case engine == nil && app.Decisions == config.Mirror:
		view.Note = "The mirror has no copy of Keycloak's policies yet."
	case engine != nil && engine.Model().Mode != pdp.Enforcing:
		view.Note = fmt.Sprintf("The policy's mode is %s, so it grants more than its permissions say.", engine.Model().Mode)
	}
	view.Columns = graphOf(app, policy)
	for _, w := range c.Config.Warnings {
		view.Warnings = append(view.Warnings, problem{Place: placeOf(w), Message: w.Message})
	}
	return view, nil
}

func placeOf(p config.Problem) string {
	p.File = filepath.Base(p.File)
	return p.Place()
}

func (c *Console) status(_ context.Context, call *call, _ nothing) ([]State, error) {
	app := call.app.Config
	policy := State{Name: "Decisions", Tone: Good, Value: "Built in", Detail: "From the routes alone"}
	switch {
	case app.Decisions == config.Keycloak:
		policy.Value, policy.Detail = "By Keycloak", "Asked for each new decision"
	case app.Decisions == config.Mirror:
		policy.Value, policy.Detail = "Mirrored", "Here, on a copy of Keycloak's policies"
	case app.Policy != nil && app.Policy.File != "":
		policy.Detail = "From " + filepath.Base(app.Policy.File)
	}
	if app.Observe {
		policy.Tone, policy.Detail = Warn, "Observing: denied requests are forwarded"
	}
	states := append([]State{policy}, call.app.States()...)
	if c.history.isOn() {
		states = append(states, c.traffic(app.Name))
	}
	return states, nil
}

func (c *Console) traffic(app string) State {
	total, counts := 0, map[enforcer.Outcome]int{}
	for rec := range c.history.newestFirst() {
		if rec.app == app {
			total++
			counts[rec.outcome]++
		}
	}
	s := State{Name: "Recent requests", Tone: Good, Value: strconv.Itoa(total), Detail: fmt.Sprintf("%d allowed", counts[enforcer.Allowed])}
	for _, o := range []enforcer.Outcome{enforcer.Denied, enforcer.Observed, enforcer.Unauthenticated, enforcer.Malformed, enforcer.Unavailable} {
		if counts[o] > 0 {
			s.Detail += fmt.Sprintf(", %d\u00a0%s", counts[o], outcomeName(o))
		}
	}
	if counts[enforcer.Unavailable] > 0 {
		s.Tone = Warn
	}
	return s
}
