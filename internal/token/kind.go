package token

import (
	"slices"
	"strings"
)

// accessKind refuses whatever is not a plain bearer access token, and reports
// whether the token says that it is one.
func (t *signed) accessKind() (typed bool, err error) {
	switch strings.TrimPrefix(strings.ToLower(t.typ), "application/") {
	case "at+jwt":
		typed = true
	case "", "jwt", "jose":
	default:
		return false, invalid("its header's typ is %.40q; the client must send an access token", t.typ)
	}
	return t.claims.accessKind(typed)
}

// accessKind knows the marks of Keycloak (typ), Cognito and Ory (token_use) and RFC 7662 (token_type).
func (c claims) accessKind(typed bool) (bool, error) {
	if c.has("cnf") {
		return false, invalid("it is bound to a key (cnf), so it is no plain bearer token; switch off DPoP and certificate binding for the client")
	}
	for _, name := range []string{"typ", "token_use", "token_type"} {
		switch kind := c.text(name); strings.ToLower(kind) {
		case "bearer", "access", "access_token":
			typed = true
		case "jwt":
		default:
			if c.has(name) {
				return false, invalid("its %s is %.40q; the client must send an access token", name, kind)
			}
		}
	}
	if typed {
		return true, nil
	}
	if c.has("events") {
		return false, invalid("it has an events claim, as a logout token does; the client must send an access token")
	}
	for _, name := range []string{"at_hash", "c_hash", "nonce"} {
		if c.has(name) {
			return false, invalid("it has the %s claim of an ID token; the client must send an access token", name)
		}
	}
	return false, nil
}

// isLightweight reports a token of Keycloak's that leaves claims to
// introspection. Mappers may give one a sub, but its id still tells: "onltac:…".
func (t *signed) isLightweight() bool {
	id := t.claims.text("jti")
	return !t.claims.has("sub") || len(id) > 6 && id[2:4] == "lt" && id[6] == ':'
}

// checkAudience refuses a token that is meant for someone else.
func (cfg *Config) checkAudience(c claims, typed bool) error {
	audiences, err := c.GetAudience()
	if err != nil {
		return err
	}
	party := c.party()
	isOurs := func(audience string) bool { return slices.Contains(cfg.Audiences, audience) }
	if !slices.ContainsFunc(audiences, isOurs) && !slices.Contains(cfg.AuthorizedParties, party) {
		return invalid("it is meant for someone else: it has aud %.80q and azp %.80q, and needs aud in %q or azp in %q; "+
			"give its client an audience mapper for this app, or list that client in oidc.authorized-parties",
			audiences[:min(len(audiences), 8)], party, cfg.Audiences, cfg.AuthorizedParties)
	}
	if typed || cfg.AcceptUntyped {
		return nil
	}
	// An ID token is addressed to the client that asked for it.
	for _, audience := range audiences {
		if audience == cfg.ClientID || audience == party || slices.Contains(cfg.AuthorizedParties, audience) {
			return invalid("it does not say that it is an access token, and its aud names the client %.80q, as an ID token's does; "+
				"give the API an audience of its own in oidc.audiences, or set oidc.accept-untyped", audience)
		}
	}
	return nil
}
