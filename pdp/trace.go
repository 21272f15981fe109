package pdp

import (
	"fmt"
	"slices"
	"strings"
)

// A Trace tells how a decision came about.
type Trace struct {
	Resource string `json:"resource"`
	// Scopes are those asked for that the resource has.
	Scopes []string `json:"scopes,omitempty"`
	// Strategy is the resource server's.
	Strategy string `json:"strategy"`
	// Permissions are those that applied, in the order in which they were combined.
	Permissions []Vote `json:"permissions,omitempty"`
	// Summary is one sentence on the outcome.
	Summary string `json:"summary"`
}

// A Vote is what one permission or policy said.
type Vote struct {
	Name string `json:"name"`
	// Type is a policy type, or for a permission "resource", "scope" or "uma".
	Type string `json:"type"`
	// Effect is the vote once Negative is applied.
	Effect   Effect `json:"effect"`
	Negative bool   `json:"negative,omitempty"`
	// Strategy is set for permissions and aggregates.
	Strategy string `json:"strategy,omitempty"`
	// Scopes are those that a permission names.
	Scopes []string `json:"scopes,omitempty"`
	// Reason says what a policy found, before Negative is applied, or why a permission applied.
	Reason string `json:"reason,omitempty"`
	// Deciding marks the deciding permission, and below it the votes that carried it.
	Deciding bool   `json:"deciding,omitempty"`
	Members  []Vote `json:"members,omitempty"`
}

// An Effect is the outcome of a vote.
type Effect string

// The effects.
const (
	Permit  Effect = "permit"
	Deny    Effect = "deny"
	Unknown Effect = "unknown" // the request does not settle it; counts against the caller under either logic
	Failed  Effect = "error"   // denies the whole request
	Abstain Effect = "abstain" // a permission without policies
)

// String draws the tree of votes for a person, a line for each, and ends with the summary.
func (t *Trace) String() string {
	var b strings.Builder
	for _, v := range t.Permissions {
		v.draw(&b, "", "", "permission")
	}
	b.WriteString(t.Summary + "\n")
	return b.String()
}

func (v Vote) draw(b *strings.Builder, branch, indent, kind string) {
	facts := []string{v.Type + " " + kind}
	if v.Strategy != "" && len(v.Members) > 1 {
		facts = append(facts, v.Strategy)
	}
	if v.Negative {
		facts = append(facts, "negative")
	}
	fmt.Fprintf(b, "%s%s %q (%s)", branch, strings.ToUpper(string(v.Effect)), v.Name, strings.Join(facts, ", "))
	if len(v.Scopes) > 0 {
		fmt.Fprintf(b, " for %s", quoted(v.Scopes))
	}
	if v.Reason != "" {
		b.WriteString(": " + v.Reason)
	}
	if v.Deciding {
		b.WriteString("  <- deciding")
	}
	b.WriteByte('\n')
	for i, m := range v.Members {
		if i < len(v.Members)-1 {
			m.draw(b, indent+"├─ ", indent+"│  ", "policy")
		} else {
			m.draw(b, indent+"└─ ", indent+"   ", "policy")
		}
	}
}

// quoted lists values so that none can pass for part of the sentence around it.
func quoted(values []string) string {
	const shown = 8
	if len(values) == 0 {
		return "none"
	}
	parts := make([]string, 0, shown+1)
	for _, v := range values[:min(shown, len(values))] {
		parts = append(parts, fmt.Sprintf("%.120q", v))
	}
	if len(values) > shown {
		parts = append(parts, fmt.Sprintf("and %d more", len(values)-shown))
	}
	return strings.Join(parts, ", ")
}

// add starts a permission's vote. It, and the methods that finish the vote, do nothing on nil.
func (t *Trace) add(a applied) *Vote {
	if t == nil {
		return nil
	}
	t.Permissions = append(t.Permissions, Vote{
		Name: a.name, Type: a.kind.String(), Effect: Failed, Strategy: a.strategy.String(),
		Scopes: slices.Clone(a.scopes), Reason: a.route.String(),
	})
	return &t.Permissions[len(t.Permissions)-1]
}

func (v *Vote) set(verdict vote) {
	if v != nil {
		v.Effect = verdict.effect()
	}
}

func (v *Vote) abstain() {
	if v != nil {
		v.Effect, v.Reason = Abstain, "it has no policies"
	}
}

// conclude marks the deciding votes, and completes the summary.
func (t *Trace) conclude(d *Decision) {
	for i := range t.Permissions {
		if v := &t.Permissions[i]; v.Name == d.Permission {
			v.mark()
			break
		}
	}
	missing := slices.DeleteFunc(slices.Clone(t.Scopes), func(s string) bool { return has(d.Scopes, s) })
	outcome := "Denied"
	switch {
	case d.Granted && len(missing) > 0:
		outcome = fmt.Sprintf("Granted %s but not %s", quoted(d.Scopes), quoted(missing))
	case d.Granted && len(d.Scopes) > 0:
		outcome = "Granted " + quoted(d.Scopes)
	case d.Granted:
		outcome = "Granted"
	}
	reason := t.Summary
	switch {
	case d.Err != nil:
		reason = d.Err.Error()
	case reason != "":
	case d.Permission != "":
		reason = fmt.Sprintf("decided by %q", d.Permission)
	case len(missing) > 0:
		reason = "no permission grants " + quoted(missing)
	default:
		reason = "no permission has a verdict"
	}
	t.Summary = outcome + ": " + reason + "."
}

// mark marks a vote, and those of its members that went the same way.
func (v *Vote) mark() {
	v.Deciding = true
	carried := v.Effect
	switch {
	case v.Negative && carried == Permit:
		carried = Deny
	case v.Negative && carried == Deny:
		carried = Permit
	}
	for i := range v.Members {
		if v.Members[i].Effect == carried {
			v.Members[i].mark()
		}
	}
}
