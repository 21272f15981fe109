package adapter

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// idleKeys are those that Keycloak parses, and its enforcer never reads.
const idleKeys = `ssl-required confidential-port realm-public-key verify-token-audience use-resource-role-mappings
	truststore truststore-password client-keystore client-keystore-password client-key-password allow-any-hostname
	disable-trust-manager proxy-url connection-pool-size socket-timeout-millis connection-timeout-millis
	connection-ttl-millis enable-cors cors-max-age cors-allowed-headers cors-allowed-methods cors-exposed-headers
	expose-token autodetect-bearer-only enable-basic-auth redirect-rewrite-rules always-refresh-token
	register-node-at-startup register-node-period token-store adapter-state-cookie-path principal-attribute
	turn-off-change-session-id-on-login min-time-between-jwks-requests public-key-cache-ttl enable-pkce
	ignore-oauth-query-parameter bearer-only public-client token-minimum-time-to-live`

// A file is policy-enforcer.json, or keycloak.json with the same object under Nested.
type file struct {
	ServerURL   string       `json:"auth-server-url"`
	Realm       string       `json:"realm"`
	Resource    string       `json:"resource"`
	Credentials *credentials `json:"credentials"`
	Nested      *file        `json:"policy-enforcer"`
	rules
}

type rules struct {
	Mode      string `json:"enforcement-mode"`
	Lazy      bool   `json:"lazy-load-paths"`
	PathCache *struct {
		MaxEntries *int `json:"max-entries"`
		Lifespan   *int `json:"lifespan"`
	} `json:"path-cache"`
	DenyRedirect  string      `json:"on-deny-redirect-to"`
	UMA           *struct{}   `json:"user-managed-access"`
	MethodAsScope bool        `json:"http-method-as-scope"`
	Claims        claimPoints `json:"claim-information-point"`
	Paths         []path      `json:"paths"`
}

type credentials struct {
	Provider  string `json:"provider"`
	Secret    string `json:"secret"`
	SecretJWT *struct {
		Secret    string `json:"secret"`
		Algorithm string `json:"algorithm"`
	} `json:"secret-jwt"`
	JWT map[string]json.RawMessage `json:"jwt"`
}

type path struct {
	Path    string      `json:"path"`
	Name    string      `json:"name"`
	ID      string      `json:"id"`
	Type    string      `json:"type"`
	Scopes  []string    `json:"scopes"`
	Mode    string      `json:"enforcement-mode"`
	Claims  claimPoints `json:"claim-information-point"`
	Methods []method    `json:"methods"`
}

type method struct {
	Method string   `json:"method"`
	Scopes []string `json:"scopes"`
	Mode   string   `json:"scopes-enforcement-mode"`
}

// claimPoints holds each provider's settings.
type claimPoints map[string]json.RawMessage

// Is reports whether data is keycloak.json or policy-enforcer.json.
func Is(data []byte) bool {
	var top map[string]json.RawMessage
	if json.Unmarshal(data, &top) != nil || top["clients"] != nil {
		return false
	}
	return slices.ContainsFunc([]string{
		"auth-server-url", "resource", "policy-enforcer", "paths", "enforcement-mode", "lazy-load-paths", "path-cache",
		"on-deny-redirect-to", "user-managed-access", "http-method-as-scope", "claim-information-point",
	}, func(key string) bool { return top[key] != nil })
}

// parse returns the file as one level, and the idle keys that it has.
func parse(data []byte) (f file, idle []string, err error) {
	var top map[string]json.RawMessage
	if err := decode(data, &top); err != nil {
		return f, nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(top)) {
		if slices.Contains(strings.Fields(idleKeys), key) {
			idle = append(idle, key)
			delete(top, key)
		}
	}
	if data, err = json.Marshal(top); err == nil {
		err = decode(data, &f)
	}
	if n := f.Nested; n != nil && err == nil {
		if n.Nested != nil || !reflect.ValueOf(f.rules).IsZero() {
			return f, nil, errors.New(`the enforcer's keys stand both inside "policy-enforcer" and outside it`)
		}
		f.ServerURL, f.Realm, f.Resource = cmp.Or(f.ServerURL, n.ServerURL), cmp.Or(f.Realm, n.Realm), cmp.Or(f.Resource, n.Resource)
		if f.Credentials == nil || reflect.ValueOf(*f.Credentials).IsZero() {
			f.Credentials = n.Credentials
		}
		f.rules = n.rules
	}
	return f, idle, err
}

// decode refuses unknown keys, as Keycloak does: a misspelt one could have closed a path.
func decode(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		where := strings.ReplaceAll(cmp.Or(wrong.Field, "the value"), "rules.", "")
		return fmt.Errorf("%s cannot be a JSON %s", where, wrong.Value)
	}
	if key, ok := strings.CutPrefix(fmt.Sprint(err), "json: unknown field "); ok {
		return fmt.Errorf("%s is no key of the Java enforcer in that place", key)
	}
	return err
}
