package login

import (
	"encoding/json"
	"strings"
)

// me tells a page who is signed in. It never shows a token.
func (x *exchange) me() error {
	caller, err := x.caller(x.v.Context(), x.v)
	if err != nil {
		return err
	}
	who := caller.Identity
	if who == nil {
		x.showUnauthorized()
		return nil
	}
	h := x.w.Header()
	h.Set("Content-Type", "application/json")
	h.Set("X-Content-Type-Options", "nosniff")
	if from, ok := originOf(x.v.Header.Get("Origin")); ok && x.trusted.contains(from) {
		h.Set("Access-Control-Allow-Origin", from.String())
		h.Set("Access-Control-Allow-Credentials", "true")
	}
	_ = json.NewEncoder(x.w).Encode(struct { // A caller who has gone needs no answer.
		Subject  string   `json:"subject"`
		Username string   `json:"username"`
		Name     string   `json:"name"`
		Email    string   `json:"email"`
		Roles    []string `json:"roles"`
		Groups   []string `json:"groups"`
	}{
		who.Subject, who.Username, strings.Join(who.Claim("name"), " "), who.Email,
		append([]string{}, who.Roles...), append([]string{}, who.Groups...),
	})
	return nil
}
