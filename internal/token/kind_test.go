package token

import "testing"

func TestOnlyAccessTokensPass(t *testing.T) {
	s := newStub()
	v := s.verifier(t, func(c *Config) { c.AcceptUntyped = true })
	for name, c := range map[string]struct {
		claims, header object
		outcome        string
	}{
		"ID":                 {object{"typ": "ID"}, nil, `typ is "ID"`},
		"ID despite header":  {object{"typ": "ID"}, object{"typ": "at+jwt"}, `typ is "ID"`},
		"refresh":            {object{"typ": "Refresh"}, nil, `typ is "Refresh"`},
		"offline":            {object{"typ": "Offline"}, nil, `typ is "Offline"`},
		"odd type":           {object{"typ": 7}, nil, "typ is"},
		"logout by header":   {nil, object{"typ": "logout+jwt"}, "logout+jwt"},
		"logout by claim":    {object{"typ": nil, "events": object{}}, nil, "logout token"},
		"ID by nonce":        {object{"typ": nil, "nonce": "n"}, nil, "nonce"},
		"ID by hash":         {object{"typ": nil, "at_hash": "h"}, nil, "at_hash"},
		"Cognito's ID":       {object{"typ": nil, "token_use": "id"}, nil, "token_use"},
		"bound":              {object{"cnf": object{"jkt": "x"}}, nil, "cnf"},
		"typed with a nonce": {object{"nonce": "n"}, nil, accepted},
		"untyped":            {object{"typ": nil, "aud": "photoz"}, nil, accepted},
	} {
		t.Run(name, func(t *testing.T) { want(t, v, s.sign(c.claims, c.header), c.outcome) })
	}
}

func TestAudience(t *testing.T) {
	const elsewhere, likeID = "audience mapper", "as an ID token's does"
	s := newStub()
	byDefault := s.verifier(t)
	byAudience := s.verifier(t, func(c *Config) { c.Audiences = []string{"api", "spa"} })
	byParty := s.verifier(t, func(c *Config) { c.AuthorizedParties = []string{"spa"} })
	for name, c := range map[string]struct {
		v              *Verifier
		claims, header object
		outcome        string
	}{
		"own client":                 {byDefault, nil, nil, accepted},
		"addressed to us":            {byDefault, object{"azp": "spa", "aud": []string{"account", "photoz"}}, nil, accepted},
		"another client":             {byDefault, object{"azp": "spa"}, nil, elsewhere},
		"nobody's":                   {byDefault, object{"azp": nil, "aud": nil}, nil, elsewhere},
		"claim in capitals":          {byDefault, object{"azp": "spa", "aud": nil, "AUD": "photoz"}, nil, elsewhere},
		"client_id under azp":        {byDefault, object{"azp": "spa", "client_id": "photoz"}, nil, elsewhere},
		"odd aud":                    {byDefault, object{"aud": []any{"photoz", 1}}, nil, "neither a string"},
		"audiences drop azp":         {byAudience, object{"aud": "photoz"}, nil, elsewhere},
		"parties drop aud":           {byParty, object{"aud": "photoz"}, nil, elsewhere},
		"listed party":               {byParty, object{"azp": "spa"}, nil, accepted},
		"RFC 9068":                   {byDefault, object{"typ": nil, "aud": "photoz"}, object{"typ": "application/AT+JWT"}, accepted},
		"Cognito":                    {byDefault, object{"typ": nil, "azp": nil, "aud": nil, "client_id": "photoz", "token_use": "access"}, nil, accepted},
		"untyped for an API":         {byAudience, object{"typ": nil, "aud": "api"}, nil, accepted},
		"untyped for the client":     {byDefault, object{"typ": nil, "aud": "photoz"}, nil, likeID},
		"untyped for API and client": {byAudience, object{"typ": nil, "azp": nil, "aud": []string{"api", "photoz"}}, nil, likeID},
		"untyped for its own party":  {byAudience, object{"typ": nil, "azp": "spa", "aud": "spa"}, nil, likeID},
	} {
		t.Run(name, func(t *testing.T) { want(t, c.v, s.sign(c.claims, c.header), c.outcome) })
	}
}
