package console

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
)

const (
	impactBudget = 10 * time.Second
	maxShifts    = 200
)

// An impact tells which recent requests a draft would judge otherwise.
type impact struct {
	Replayed int `json:"replayed"`
	// Skipped requests were not kept whole, need Keycloak, or were not reached in time.
	Skipped int `json:"skipped"`
	// Opened requests would be let in, and Closed ones no longer.
	Opened int     `json:"opened"`
	Closed int     `json:"closed"`
	Shifts []shift `json:"shifts"`
	// Unlisted is the number of shifts beyond maxShifts.
	Unlisted int `json:"unlisted"`
}

// A shift is the requests of one caller for one path whose verdict would change.
type shift struct {
	shiftKey
	Count int `json:"count"`
	// Reason is the draft's, for the latest of them.
	Reason string `json:"reason,omitempty"`
}

type shiftKey struct {
	App    string `json:"app"`
	Method string `json:"method"`
	Path   string `json:"path"`
	Caller string `json:"caller,omitempty"`
	Before string `json:"before"`
	After  string `json:"after"`
	opens  bool
}

// A comparison judges requests by the policy in force and by a draft.
type comparison struct {
	// before is nil where Keycloak decides, and the recorded verdict is all there is.
	before, after *enforcer.Enforcer
	// referred names the resources that a mirror leaves to Keycloak.
	referred map[string]bool
}

// impactOf compares with the policy in force, not with what was recorded, so
// that it shows the draft's doing and not that of earlier changes.
func (c *Console) impactOf(ctx context.Context, call *call, l *loaded) (*impact, error) {
	apps := map[string]comparison{}
	for _, draft := range l.apps {
		app := call.running.app(draft.Name)
		if app == nil {
			continue
		}
		after, done, err := call.Preview(l.config, draft)
		if err != nil {
			return nil, badInput("the draft cannot be tried: %v", err)
		}
		defer done()
		pair := comparison{app.Enforcer, after, map[string]bool{}}
		for resource := range app.Policy().Referred {
			pair.referred[resource.Name] = true
		}
		if app.Config.Decisions == config.Keycloak {
			pair.before = nil
		}
		apps[draft.Name] = pair
	}

	result, places, deadline := &impact{Shifts: []shift{}}, map[shiftKey]int{}, time.Now().Add(impactBudget)
	for rec := range c.history.newestFirst() {
		pair, ok := apps[rec.app]
		if !ok {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if rec.partial || pair.referred[rec.resource] || time.Now().After(deadline) {
			result.Skipped++
			continue
		}
		before, after := pair.judge(ctx, &rec)
		if before == enforcer.Unavailable || after.Outcome == enforcer.Unavailable {
			result.Skipped++
			continue
		}
		if result.Replayed++; before != after.Outcome {
			result.add(&rec, before, &after, places)
		}
	}
	// What a draft lets in matters most, so it is never cut off for what it shuts out.
	opened := func(s shift) int {
		if s.opens {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(result.Shifts, func(a, b shift) int { return cmp.Or(opened(a)-opened(b), b.Count-a.Count) })
	result.Unlisted = max(0, len(result.Shifts)-maxShifts)
	result.Shifts = result.Shifts[:len(result.Shifts)-result.Unlisted]
	return result, nil
}

func (c comparison) judge(ctx context.Context, rec *record) (before enforcer.Outcome, after enforcer.Verdict) {
	before = rec.outcome
	if c.before != nil {
		v, _ := c.before.Explain(ctx, rec.request())
		before = v.Outcome
	}
	after, _ = c.after.Explain(ctx, rec.request())
	return before, after
}

func (i *impact) add(rec *record, before enforcer.Outcome, after *enforcer.Verdict, places map[shiftKey]int) {
	wasForwarded := before == enforcer.Allowed || before == enforcer.Observed
	opens := after.Outcome == enforcer.Allowed || after.Forward() && !wasForwarded
	if opens {
		i.Opened++
	} else if wasForwarded {
		i.Closed++
	}
	key := shiftKey{rec.app, rec.method, rec.path, nameOf(rec.identity), outcomeName(before), outcomeName(after.Outcome), opens}
	place, known := places[key]
	if !known {
		place, places[key] = len(i.Shifts), len(i.Shifts)
		i.Shifts = append(i.Shifts, shift{shiftKey: key, Reason: why(after)})
	}
	i.Shifts[place].Count++
}
