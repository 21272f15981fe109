package console

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
)

const listedDecisions = 100

type decisionList struct {
	Decisions []decisionRow `json:"decisions"`
	Matching  int           `json:"matching"`
	Kept      int           `json:"kept"`
}

type decisionRow struct {
	Number   uint64    `json:"number"`
	ID       string    `json:"id"`
	Time     time.Time `json:"time"`
	Outcome  string    `json:"outcome"`
	Method   string    `json:"method"`
	Path     string    `json:"path"`
	Caller   string    `json:"caller,omitempty"`
	Resource string    `json:"resource,omitempty"`
}

func (rec *record) row() decisionRow {
	return decisionRow{rec.number, rec.id, rec.time, outcomeName(rec.outcome), rec.method, rec.path, nameOf(rec.identity), rec.resource}
}

func (rec *record) matches(words []string) bool {
	if len(words) == 0 {
		return true
	}
	fields := []string{rec.id, rec.method, rec.path, nameOf(rec.identity), rec.resource, rec.route, rec.client.String()}
	if rec.identity != nil {
		fields = append(fields, rec.identity.Subject)
	}
	text := strings.ToLower(strings.Join(fields, " "))
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

func (c *Console) decisions(_ context.Context, call *call, _ nothing) (decisionList, error) {
	search, outcome := strings.TrimSpace(call.query("q")), call.query("outcome")
	words := strings.Fields(strings.ToLower(search))
	list := decisionList{Decisions: []decisionRow{}}
	for rec := range c.history.newestFirst() {
		ours := rec.app == call.app.Config.Name
		if ours {
			list.Kept++
		}
		// Whoever reports a request id does not say which app it was.
		byID := search != "" && strings.EqualFold(rec.id, search)
		if !byID && (!ours || outcome != "" && outcome != outcomeName(rec.outcome) || !rec.matches(words)) {
			continue
		}
		if list.Matching++; list.Matching <= listedDecisions {
			list.Decisions = append(list.Decisions, rec.row())
		}
	}
	return list, nil
}

// decision shows a recorded verdict, with the votes that judging the request again gives.
func (c *Console) decision(ctx context.Context, call *call, _ nothing) (*explanation, error) {
	number, _ := strconv.ParseUint(call.query("number"), 10, 64) // no record is number 0
	rec, ok := c.history.get(number)
	if !ok {
		return nil, refuse(http.StatusNotFound, "that decision is no longer among the last %d", call.settings.History)
	}
	request := rec.request()
	recorded := enforcer.Verdict{Outcome: rec.outcome, Status: rec.status, Reason: rec.reason, Caller: request.Caller, Claims: rec.claims}
	x := explain(request, recorded, nil)
	x.ID, x.App, x.Route, x.Resource = rec.id, rec.app, rec.route, rec.resource

	app := call.running.app(rec.app)
	switch {
	case app == nil:
		x.Notes = []string{"The app is no longer configured."}
	case rec.partial:
		x.Notes = []string{"The request was too large to keep whole, so its votes cannot be shown."}
	case app.Config.Decisions == config.Keycloak && rec.resource != "" && rec.identity != nil:
		x.Notes = []string{"Keycloak decided this, and does not tell its votes."}
	case rec.outcome == enforcer.Allowed || rec.identity != nil && rec.outcome != enforcer.Unavailable:
		v, steps := app.Enforcer.Explain(ctx, request)
		x.adopt(explain(request, v, steps))
		if rec.time.Before(call.since) && len(x.Notes) == 0 && len(x.Traces) > 0 {
			x.Notes = []string{"The configuration has been reloaded since. The votes are those of the policy now in force, which gives the same verdict."}
		}
	}
	return x, nil
}

// adopt takes the reasons of a replay, and says so if that came out otherwise.
func (x *explanation) adopt(replay *explanation) {
	x.Traces, x.Need = replay.Traces, replay.Need
	switch replay.Outcome {
	case x.Outcome:
		if x.Reason == "" || strings.HasPrefix(replay.Reason, x.Reason) {
			x.Reason = replay.Reason
		}
	case outcomeName(enforcer.Unavailable):
		x.Notes = []string{"Its votes cannot be shown: " + replay.Reason}
	default:
		x.Notes = []string{fmt.Sprintf("Judged again now, this request is %s: the policy or the sharing has changed since, "+
			"or a policy reads something that is not kept. The votes are those of now.", replay.Outcome)}
	}
}
