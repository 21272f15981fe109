package token

import (
	"context"
	"encoding/json"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// VerifyID checks an ID token that this process got from the provider itself. The nonce is the caller's to check.
func (v *Verifier) VerifyID(ctx context.Context, raw string) (*oidc.IDToken, error) {
	t, err := v.parse(ctx, raw, fromProvider)
	if err != nil {
		return nil, err
	}
	if t.claims.has("azp") && t.claims.text("azp") != v.cfg.ClientID {
		return nil, invalid("the ID token was issued to %.80q, not to oidc.client-id", t.claims.text("azp"))
	}
	id, err := v.rules(t).Verify(ctx, raw)
	if err != nil {
		return nil, invalid("%v", err)
	}
	if id.Subject == "" {
		return nil, invalid("the ID token has no sub claim")
	}
	return id, nil
}

// IdentityOfID returns the identity that an ID token describes, which must be one that VerifyID accepts.
func (v *Verifier) IdentityOfID(ctx context.Context, raw string) (*pdp.Identity, error) {
	id, err := v.VerifyID(ctx, raw)
	if err != nil {
		return nil, err
	}
	var payload json.RawMessage
	if err := id.Claims(&payload); err != nil {
		return nil, invalid("%v", err)
	}
	return v.identity(payload)
}

// VerifyLogout checks the token of a back-channel logout.
func (v *Verifier) VerifyLogout(ctx context.Context, raw string) (*oidc.LogoutToken, error) {
	t, err := v.parse(ctx, raw, fromAnyone)
	if err != nil {
		return nil, err
	}
	logout, err := v.rules(t).VerifyLogout(ctx, raw)
	if err != nil {
		return nil, invalid("%v", err)
	}
	return logout, nil
}

// rules applies OpenID Connect's rules to a token whose signature and times parse has checked.
func (v *Verifier) rules(t *signed) *oidc.IDTokenVerifier {
	return oidc.NewVerifier(v.cfg.Issuer, checked(t.payload), &oidc.Config{
		ClientID: v.cfg.ClientID, SkipExpiryCheck: true, SupportedSigningAlgs: []string{t.algorithm},
	})
}

// checked is the oidc.KeySet of one verified payload.
type checked []byte

func (c checked) VerifySignature(context.Context, string) ([]byte, error) { return c, nil }
