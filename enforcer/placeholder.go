package enforcer

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// claimInput is what placeholders read.
type claimInput struct {
	request Request
	// method is the one being judged, which may be a _method.
	method string
	path   string
	caller Caller
	match  match
	body   *capturedBody
}

type placeholder struct {
	values func(*claimInput) ([]string, error)
	// secret marks one that may yield a credential.
	secret bool
}

var placeholderForm = regexp.MustCompile(`^([^\[\]]+)(?:\[(?:'([^']*)'|"([^"]*)"|([^'"\]]*))\])?$`)

func parsePlaceholder(text string) (*placeholder, error) {
	var p *placeholder
	if m := placeholderForm.FindStringSubmatch(strings.TrimSpace(text)); m != nil {
		name, arg := m[1], m[2]+m[3]+m[4]
		switch {
		case arg == "":
			p = plainPlaceholder(name)
		case name == "request.body" || name == "keycloak.access_token":
			if err := checkPointer(arg); err != nil {
				return nil, fmt.Errorf("{%s}: %w", text, err)
			}
			fallthrough
		default:
			p = keyedPlaceholder(name, arg)
		}
	}
	if p == nil {
		return nil, fmt.Errorf("{%s} is no placeholder; there are request.method, .uri, .relativePath, .remoteAddr, .secure, "+
			".parameter['name'], .header['name'], .cookie['name'], .body and .body['/pointer'], "+
			"keycloak.access_token and .access_token['/pointer'], and path.NAME", text)
	}
	return p, nil
}

func plainPlaceholder(name string) *placeholder {
	if param, ok := strings.CutPrefix(name, paramPrefix); ok && param != "" {
		return keyedPlaceholder("path", param)
	}
	switch name {
	case "request.method":
		return single(false, func(in *claimInput) (string, bool) { return in.method, true })
	case "request.uri", "request.relativePath":
		return single(false, func(in *claimInput) (string, bool) { return in.path, true })
	case "request.remoteAddr":
		return single(false, func(in *claimInput) (string, bool) {
			return in.request.Client.Unmap().WithZone("").String(), in.request.Client.IsValid()
		})
	case "request.secure":
		return single(false, func(in *claimInput) (string, bool) { return strconv.FormatBool(in.request.Secure), true })
	case "request.body":
		p := keyedPlaceholder(name, "")
		p.secret = true
		return p
	case "keycloak.access_token":
		return single(true, func(in *claimInput) (string, bool) { return in.caller.Token, in.caller.Token != "" })
	}
	return nil
}

func keyedPlaceholder(name, key string) *placeholder {
	switch name {
	case "path":
		return single(false, func(in *claimInput) (string, bool) { return in.match.Param(key) })
	case "request.parameter":
		return &placeholder{values: func(in *claimInput) ([]string, error) { return in.parameter(key) }}
	case "request.header":
		return &placeholder{
			secret: strings.EqualFold(key, "Authorization") || strings.EqualFold(key, "Cookie"),
			values: func(in *claimInput) ([]string, error) {
				if strings.EqualFold(key, "Host") {
					return []string{in.request.HTTP.Host}, nil
				}
				return in.request.HTTP.Header.Values(key), nil
			},
		}
	case "request.cookie":
		return single(true, func(in *claimInput) (string, bool) {
			cookie, err := in.request.HTTP.Cookie(key)
			if err != nil {
				return "", false
			}
			return cookie.Value, true
		})
	case "request.body":
		return &placeholder{values: func(in *claimInput) ([]string, error) { return in.bodyValues(key) }}
	case "keycloak.access_token":
		return &placeholder{values: func(in *claimInput) ([]string, error) {
			if in.caller.Identity == nil {
				return nil, nil
			}
			return jsonValues(in.caller.Identity.Claims(), key), nil
		}}
	}
	return nil
}

func single(secret bool, value func(*claimInput) (string, bool)) *placeholder {
	return &placeholder{secret: secret, values: func(in *claimInput) ([]string, error) {
		if v, ok := value(in); ok {
			return []string{v}, nil
		}
		return nil, nil
	}}
}

// parameter returns the value of a parameter in the query or in a posted form.
// Apps disagree on which of several values counts, so they must all be the same.
func (in *claimInput) parameter(name string) ([]string, error) {
	query, err := url.ParseQuery(in.request.HTTP.URL.RawQuery)
	if err != nil {
		return nil, malformed("a claim reads a parameter, and the query cannot be decoded")
	}
	posted, err := in.formValues(name)
	if err != nil {
		return nil, err
	}
	values := slices.Compact(append(query[name], posted...))
	if len(values) > 1 {
		return nil, malformed(fmt.Sprintf("a claim reads the parameter %q, which has several values", name))
	}
	return values, nil
}
