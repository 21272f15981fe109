package token

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/golang-jwt/jwt/v5"
)

// claims are the members of a token, unparsed. A struct would not do:
// encoding/json would take a claim named "AUD" for aud.
type claims map[string]json.RawMessage

var _ jwt.Claims = claims{}

func (c claims) has(name string) bool {
	value, ok := c[name]
	return ok && string(value) != "null"
}

// text returns "" for a claim that is missing, or is no string.
func (c claims) text(name string) string {
	value := c[name]
	if len(value) == 0 || value[0] != '"' {
		return ""
	}
	if bytes.IndexByte(value, '\\') < 0 && utf8.Valid(value) {
		return string(value[1 : len(value)-1])
	}
	var s string
	_ = json.Unmarshal(value, &s) // It is a string of valid JSON.
	return s
}

// party returns the client that the token was issued to.
func (c claims) party() string {
	if c.has("azp") {
		return c.text("azp")
	}
	return c.text("client_id")
}

func (c claims) date(name string) (*jwt.NumericDate, error) {
	if !c.has(name) {
		return nil, nil
	}
	seconds, err := strconv.ParseFloat(string(c[name]), 64)
	if err != nil {
		return nil, fmt.Errorf("its %s claim is not a number", name)
	}
	const year9999 = 253402300799
	return jwt.NewNumericDate(time.Unix(int64(max(0, min(seconds, year9999))), 0)), nil
}

func (c claims) GetExpirationTime() (*jwt.NumericDate, error) { return c.date("exp") }
func (c claims) GetIssuedAt() (*jwt.NumericDate, error)       { return c.date("iat") }
func (c claims) GetNotBefore() (*jwt.NumericDate, error)      { return c.date("nbf") }
func (c claims) GetIssuer() (string, error)                   { return c.text("iss"), nil }
func (c claims) GetSubject() (string, error)                  { return c.text("sub"), nil }

func (c claims) GetAudience() (jwt.ClaimStrings, error) {
	var audiences jwt.ClaimStrings
	if c.has("aud") && audiences.UnmarshalJSON(c["aud"]) != nil {
		return nil, invalid("its aud claim is neither a string nor a list of strings")
	}
	return audiences, nil
}

// checkTimes returns the moment from which the claims no longer hold, or zero if they name none.
func (c claims) checkTimes(now time.Time, leeway time.Duration) (time.Time, error) {
	notBefore, err := c.GetNotBefore()
	if err != nil {
		return time.Time{}, invalid("%v", err)
	}
	if notBefore != nil && now.Add(leeway).Before(notBefore.Time) {
		return time.Time{}, invalid("it is not valid for another %s; compare this machine's clock with the provider's",
			notBefore.Sub(now).Round(time.Second))
	}
	expires, err := c.GetExpirationTime()
	if err != nil {
		return time.Time{}, invalid("%v", err)
	}
	if expires == nil {
		return time.Time{}, nil
	}
	until := expires.Add(leeway)
	if !now.Before(until) {
		return time.Time{}, invalid("it expired %s ago; the client must get a new one", now.Sub(expires.Time).Round(time.Second))
	}
	return until, nil
}
