package console

import (
	"encoding/json"
	"net/netip"
	"regexp"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// An explanation is a verdict with its reasons.
type explanation struct {
	ID      string     `json:"id,omitempty"`
	App     string     `json:"app,omitempty"`
	Time    time.Time  `json:"time"`
	Method  string     `json:"method"`
	Path    string     `json:"path"`
	Address netip.Addr `json:"address,omitzero"`

	Outcome  string        `json:"outcome"`
	Status   int           `json:"status,omitempty"`
	Reason   string        `json:"reason,omitempty"`
	Route    string        `json:"route,omitempty"`
	Resource string        `json:"resource,omitempty"`
	Need     enforcer.Need `json:"need"`
	Traces   []*pdp.Trace  `json:"traces,omitempty"`
	Notes    []string      `json:"notes,omitempty"`

	Caller string          `json:"caller,omitempty"`
	Client string          `json:"client,omitempty"`
	Roles  []string        `json:"roles,omitempty"`
	Groups []string        `json:"groups,omitempty"`
	Claims json.RawMessage `json:"claims,omitempty"`
	// Context holds the values of the configured claims.
	Context map[string][]string `json:"context,omitempty"`
}

func explain(r enforcer.Request, v enforcer.Verdict, steps []enforcer.Step) *explanation {
	x := &explanation{
		Time: r.Time, Method: r.HTTP.Method, Path: r.Path, Address: r.Client,
		Outcome: outcomeName(v.Outcome), Reason: why(&v), Need: v.Need, Context: v.Claims,
	}
	if !v.Forward() {
		x.Status = v.Status
	}
	if v.Route != nil {
		x.Route = v.Route.Path
	}
	if v.Resource != nil {
		x.Resource = v.Resource.Name
	}
	for _, step := range steps {
		if step.Trace != nil {
			x.Traces = append(x.Traces, step.Trace)
		}
	}
	x.describeCaller(v.Caller.Identity)
	return x
}

func why(v *enforcer.Verdict) string {
	switch {
	case v.Outcome != enforcer.Allowed && v.Route != nil && v.Route.Allow != nil && v.Permission != "":
		return "the route lets in only " + whoIsAllowed(v.Route.Allow)
	case v.Outcome != enforcer.Allowed && v.Permission != "":
		return v.Reason + " (decided by “" + v.Permission + "”)"
	case v.Outcome != enforcer.Allowed || v.Reason != "":
		return v.Reason
	case v.Route != nil && v.Route.Allow != nil:
		return "the route lets in " + whoIsAllowed(v.Route.Allow)
	case v.Permission != "":
		return "granted by “" + v.Permission + "”"
	}
	return ""
}

func (x *explanation) describeCaller(id *pdp.Identity) {
	if id != nil {
		x.Caller, x.Client, x.Roles, x.Groups, x.Claims = nameOf(id), id.Client, id.Roles, id.Groups, withoutTokens(id.Claims())
	}
}

func outcomeName(o enforcer.Outcome) string {
	switch o {
	case enforcer.Allowed:
		return "allowed"
	case enforcer.Denied:
		return "denied"
	case enforcer.Observed:
		return "observed"
	default:
		return o.String()
	}
}

var jwtShape = regexp.MustCompile(`eyJ[\w-]{8,}\.[\w-]*\.[\w.-]+`)

// withoutTokens hides the tokens that some providers put inside claims.
func withoutTokens(claims []byte) []byte { return jwtShape.ReplaceAll(claims, []byte("(hidden)")) }
