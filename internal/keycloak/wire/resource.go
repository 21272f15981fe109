package wire

import (
	"bytes"
	"encoding/json"
	"slices"
)

// A Resource is a resource as the Protection API and the admin API carry it. It
// has a field for every key that Keycloak accepts, so it can be decoded strictly.
type Resource struct {
	ID                 string   `json:"_id,omitempty"`
	Name               string   `json:"name"`
	DisplayName        string   `json:"displayName,omitempty"`
	Type               string   `json:"type,omitempty"`
	IconURI            string   `json:"icon_uri,omitempty"`
	Owner              *Owner   `json:"owner,omitempty"`
	OwnerManagedAccess bool     `json:"ownerManagedAccess"`
	URIs               []string `json:"uris"`
	// URI is the older form of URIs, on input only.
	URI string `json:"uri,omitempty"`
	// Keycloak writes the scopes under one of these keys or both, and reads either.
	ResourceScopes []Scope           `json:"resource_scopes,omitzero"`
	Scopes         []Scope           `json:"scopes,omitempty"`
	Attributes     map[string]Values `json:"attributes,omitzero"`
}

// ScopeNames returns the names under both keys, sorted, each once.
func (r *Resource) ScopeNames() []string {
	var names []string
	for _, s := range slices.Concat(r.ResourceScopes, r.Scopes) {
		names = append(names, s.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// An Owner is a user, or the resource server under its client's internal id.
type Owner struct {
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
}

// UnmarshalJSON also reads a plain string, as ID. Keycloak lets it be a name.
func (o *Owner) UnmarshalJSON(data []byte) error {
	type object Owner
	if isString(data) {
		return json.Unmarshal(data, &o.ID)
	}
	return json.Unmarshal(data, (*object)(o))
}

// A Scope is an authorization scope.
type Scope struct {
	ID          string `json:"id,omitempty"`
	Name        string `json:"name"`
	DisplayName string `json:"displayName,omitempty"`
	IconURI     string `json:"iconUri,omitempty"`
}

// UnmarshalJSON also reads a plain string, as Name.
func (s *Scope) UnmarshalJSON(data []byte) error {
	type object Scope
	if isString(data) {
		return json.Unmarshal(data, &s.Name)
	}
	return json.Unmarshal(data, (*object)(s))
}

// Values are the values of one attribute.
type Values []string

// UnmarshalJSON also reads a plain string, as the only value.
func (v *Values) UnmarshalJSON(data []byte) error {
	if isString(data) {
		*v = make(Values, 1)
		return json.Unmarshal(data, &(*v)[0])
	}
	return json.Unmarshal(data, (*[]string)(v))
}

func isString(data []byte) bool { return bytes.HasPrefix(data, []byte(`"`)) }
