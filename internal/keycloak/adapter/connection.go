package adapter

import (
	"cmp"
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/keycloak"
)

var (
	property    = regexp.MustCompile(`\$\{(?:(env\.)?([A-Za-z_][\w.-]*)(?::([^{}]*))?\})?`)
	notInEnvVar = regexp.MustCompile(`\W`)
)

// setting spells a value whose ${…} are properties, which become environment variables.
func (c *converter) setting(s string) string {
	return property.ReplaceAllStringFunc(s, func(reference string) string {
		m := property.FindStringSubmatch(reference)
		if m[2] == "" {
			return "$" + reference
		}
		name := notInEnvVar.ReplaceAllString(m[2], "_")
		if m[1] == "" {
			name = strings.ToUpper(name)
		}
		if m[1] == "" || name != m[2] {
			c.note("to do: set the environment variable %s, which stands in for %s%s", name, m[1], m[2])
		}
		if strings.Contains(reference, ":") {
			name += ":-" + m[3]
		}
		return "${" + name + "}"
	})
}

// text spells any other value. Keycloak reads properties in keycloak.json alone.
func (c *converter) text(s string) string {
	if c.in.Nested != nil {
		return c.setting(s)
	}
	return strings.ReplaceAll(s, "${", "$${")
}

// required is setting for a value that the environment must supply if the file does not.
func (c *converter) required(value, key, variable string) string {
	if value != "" {
		return c.setting(value)
	}
	c.note("to do: the file has no %s, so set the environment variable %s", key, variable)
	return "${" + variable + "}"
}

func (c *converter) connection() {
	realm := strings.TrimSpace(c.in.Realm)
	if !strings.Contains(realm, "${") {
		realm = url.PathEscape(realm)
	}
	server := c.required(strings.TrimRight(strings.TrimSpace(c.in.ServerURL), "/"), "auth-server-url", "KEYCLOAK_URL")
	c.out.OIDC.Issuer = server + "/realms/" + c.required(realm, "realm", "KEYCLOAK_REALM")
	c.out.OIDC.ClientID = c.required(c.in.Resource, "resource", "KEYCLOAK_CLIENT_ID")

	in, out := cmp.Or(c.in.Credentials, &credentials{}), &c.out.Keycloak
	secret := in.Secret
	switch c.provider(in) {
	case "jwt":
		field := func(key string) (value string) {
			_ = json.Unmarshal(in.JWT[key], &value) // Each has a default.
			return value
		}
		out.ClientAuth, out.ClientKey, out.ClientAlgorithm = keycloak.AuthPrivateKeyJWT, "client-key.pem", c.setting(field("algorithm"))
		c.note("to do: write the key in %q to client-key.pem with `openssl pkcs12 -in KEYSTORE -nocerts -nodes -out client-key.pem`; "+
			"convert a JKS store first with `keytool -importkeystore -deststoretype PKCS12`", cmp.Or(field("client-keystore-file"), "the key store"))
		return
	case "secret-jwt":
		out.ClientAuth, out.ClientAlgorithm, secret = keycloak.AuthSecretJWT, c.setting(in.SecretJWT.Algorithm), in.SecretJWT.Secret
	}
	c.out.OIDC.ClientSecret = c.required(secret, "client secret", "KEYCLOAK_CLIENT_SECRET")
	if secret != "" && !strings.Contains(secret, "${") {
		c.note("to do: the client's secret is in this file; move it to oidc.client-secret-file, or to an environment variable")
	}
}

func (c *converter) provider(in *credentials) string {
	var present []string
	if in.Secret != "" {
		present = append(present, "secret")
	}
	if in.SecretJWT != nil {
		present = append(present, "secret-jwt")
	}
	if in.JWT != nil {
		present = append(present, "jwt")
	}
	switch {
	case slices.Contains(present, in.Provider):
		return in.Provider
	case in.Provider != "":
		c.fail("credentials.provider is %q, and must name one of secret, secret-jwt and jwt that credentials holds", in.Provider)
	case len(present) > 1:
		c.fail("credentials holds %s, so credentials.provider must name one", strings.Join(present, " and "))
	case len(present) == 1:
		return present[0]
	}
	return ""
}
