// Custom-policy is pep-proxy with one more policy type, recent-login, which
// permits a caller who signed in not long ago.
package main

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/pep-proxy/pep-proxy/cli"
	"github.com/pep-proxy/pep-proxy/pdp"
)

func main() {
	cli.Main(cli.Options{PolicyTypes: []pdp.PolicyType{{
		Name: "recent-login",
		New:  newRecentLogin,
		// It reads the clock through its Input, so decisions can be cached.
		ReadsOnlyInput: true,
	}}})
}

type recentLogin struct {
	Minutes int `json:"minutes"`
}

func newRecentLogin(settings pdp.Settings) (pdp.Evaluator, error) {
	var p recentLogin
	if err := settings.Decode(&p); err != nil {
		return nil, err
	}
	if p.Minutes < 1 {
		return nil, errors.New("minutes must be at least 1")
	}
	return p, nil
}

func (p recentLogin) Evaluate(_ context.Context, in *pdp.Input) (bool, error) {
	values := in.Identity.Claim("auth_time")
	if len(values) != 1 {
		// Not false, which `logic: negative` would turn into a permit.
		return false, errors.New("the token does not say when the caller signed in")
	}
	seconds, err := strconv.ParseInt(values[0], 10, 64)
	if err != nil {
		return false, err
	}
	return in.Now().Sub(time.Unix(seconds, 0)).Minutes() <= float64(p.Minutes), nil
}
