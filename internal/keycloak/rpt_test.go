package keycloak

import (
	"errors"
	"fmt"
	"log/slog"
	"testing"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pdp"
)

type claims = map[string][]string

// offline returns a Remote that has no Keycloak to call.
func offline(rptOnly bool) *Remote {
	o := Options{RPTOnly: rptOnly, Log: slog.New(slog.DiscardHandler), Client: api.New(api.Options{Credentials: api.Secret("shop", "")})}
	o.Config.SetDefaults()
	return NewRemote(o, func() {})
}

func question(t testing.TB, token string, actual claims) *enforcer.Question {
	t.Helper()
	identity, err := pdp.NewIdentity([]byte(token), pdp.IdentityOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return &enforcer.Question{
		Caller: enforcer.Caller{Identity: identity}, Resource: &pdp.Resource{ID: "id-1", Name: "Till"},
		Need: enforcer.Need{Scopes: []string{"view", "pay"}}, Claims: actual,
	}
}

func TestCheckRPT(t *testing.T) {
	const (
		proves  = "opens the path"
		covers  = "goes to Keycloak"
		useless = "counts as a plain token"
		entry   = `"rsid":"id-1","scopes":["pay","view","other"]`
	)
	rpt := func(rest, entry string) string {
		return fmt.Sprintf(`{%s,"authorization":{"permissions":[{"rsid":"id-0"},{%s}]}}`, rest, entry)
	}
	ours := func(entry string) string { return rpt(`"aud":"shop"`, entry) }
	for name, c := range map[string]struct {
		token  string
		actual claims
		want   string
	}{
		"today's spelling":     {ours(entry), nil, proves},
		"older spelling":       {ours(`"resource_set_id":"id-1","resource_set_name":"Till","scopes":["view","pay"]`), nil, proves},
		"one of two audiences": {rpt(`"aud":["account","shop"]`, entry), nil, proves},
		"another audience":     {rpt(`"aud":"shop2","azp":"shop"`, entry), nil, useless},
		"no audience":          {rpt(`"azp":"shop"`, entry), nil, useless},
		"refreshed":            {rpt(`"aud":"shop","jti":"onrtrt:1"`, entry), nil, covers},
		"name alone":           {ours(`"rsname":"Till","scopes":["view","pay"]`), nil, useless},
		"namesake":             {ours(`"rsid":"id-2","rsname":"Till","scopes":["view","pay"]`), nil, useless},
		"no scopes":            {ours(`"rsid":"id-1"`), nil, useless},
		"some scopes":          {ours(`"rsid":"id-1","scopes":["view"]`), nil, useless},
		"claim in other case":  {`{"aud":"shop","Authorization":{"permissions":[{` + entry + `}]}}`, nil, useless},
		"malformed":            {`{"aud":"shop","authorization":"all"}`, nil, useless},
		"same claims":          {ours(entry + `,"claims":{"n":["5"]}`), claims{"n": {"5"}}, proves},
		"other value":          {ours(entry + `,"claims":{"n":["5"]}`), claims{"n": {"500"}}, useless},
		"got without claims":   {ours(entry), claims{"n": {"500"}}, useless},
		"value smuggled in":    {ours(entry + `,"claims":{"n":["5","500"]}`), claims{"n": {"500"}}, covers},
		"claim filled in":      {ours(entry + `,"claims":{"n":["5"]}`), nil, covers},
		"order lost":           {ours(entry + `,"claims":{"n":["500","5"]}`), claims{"n": {"500", "5"}}, covers},
	} {
		for _, rptOnly := range []bool{false, true} {
			answer, settled := offline(rptOnly).CheckRPT(question(t, c.token, c.actual))
			if answer.Granted != (c.want == proves) || settled != (c.want == proves || rptOnly && c.want == useless) {
				t.Errorf("%s, RPTs only %t: granted %t, settled %t; want a token that %s", name, rptOnly, answer.Granted, settled, c.want)
			}
		}
	}
}

func TestLoginNeedsNoRPT(t *testing.T) {
	q := question(t, `{}`, nil)
	q.Caller.Cookie = true
	if _, settled := offline(true).CheckRPT(q); settled {
		t.Error("a browser login was refused for lack of an RPT")
	}
}

// Without subject_token, Keycloak would answer for the service account.
func TestNoTokenNoCall(t *testing.T) {
	for _, explain := range []bool{false, true} {
		q := question(t, `{"sub":"alice"}`, nil)
		q.Explain = explain
		if _, err := offline(false).Decide(t.Context(), q); !errors.Is(err, errNoToken) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAnswerTakesOnlyTheResourceAskedFor(t *testing.T) {
	grant := api.Grant{Entries: []wire.Entry{{ResourceID: "id-2", ResourceName: "Till", Scopes: []string{"view", "pay"}}, {Scopes: []string{"view", "pay"}}}}
	if a := answerOf(grant, question(t, `{}`, nil)); a.Granted || a.Scopes != nil {
		t.Errorf("got %+v", a)
	}
}

func TestKeysTellQuestionsApart(t *testing.T) {
	seen := map[questionKey]claims{}
	for _, c := range []claims{nil, {"a": {"b"}}, {"a": {"b", ""}}, {"ab": {""}}, {"a": {"b", "c"}}, {"a": {"c", "b"}}, {"a": {"bc"}}, {"a": {}, "b": {"c"}}} {
		key := keyOf(question(t, `{}`, c))
		if other, ok := seen[key]; ok {
			t.Errorf("%q and %q share a key", c, other)
		}
		seen[key] = c
	}
}

func FuzzReadRPT(f *testing.F) {
	f.Add(`{"aud":"shop","jti":"onrtrt:1","authorization":{"permissions":[{"rsid":"1","scopes":["a"],"claims":{"n":["5"]}}]}}`)
	f.Add(`{"aud":["shop"],"authorization":{"permissions":[{"resource_set_id":"1"},null]}}`)
	f.Fuzz(func(t *testing.T, token string) {
		for id, entries := range readRPT([]byte(token), "shop").entries {
			if id == "" || entries[0].ResourceID != id {
				t.Errorf("%+v is filed under %q", entries, id)
			}
		}
	})
}
