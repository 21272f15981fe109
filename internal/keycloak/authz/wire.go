package authz

import (
	"encoding/json"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// Settings is an authorization export: a resource server in Keycloak's JSON.
type Settings struct {
	ID                            string     `json:"id,omitempty"`
	ClientID                      string     `json:"clientId,omitempty"`
	AllowRemoteResourceManagement *bool      `json:"allowRemoteResourceManagement,omitempty"`
	PolicyEnforcementMode         string     `json:"policyEnforcementMode,omitempty"`
	DecisionStrategy              string     `json:"decisionStrategy,omitempty"`
	Scopes                        []Scope    `json:"scopes"`
	Resources                     []Resource `json:"resources"`
	// Policies holds the permissions too.
	Policies []Policy `json:"policies"`
}

// A Scope is as in Keycloak's APIs.
type Scope = wire.Scope

// A Resource is as in an export, and in the admin API.
type Resource struct {
	ID                 string            `json:"_id,omitempty"`
	Name               string            `json:"name"`
	DisplayName        string            `json:"displayName,omitempty"`
	Type               string            `json:"type,omitempty"`
	IconURI            string            `json:"icon_uri,omitempty"`
	Owner              *Owner            `json:"owner,omitempty"`
	OwnerManagedAccess bool              `json:"ownerManagedAccess,omitempty"`
	Attributes         map[string]Values `json:"attributes,omitempty"`
	URIs               []string          `json:"uris,omitempty"`
	Scopes             []Scope           `json:"scopes,omitempty"`
	// URI and ResourceScopes are older spellings, which are only read.
	URI            string  `json:"uri,omitempty"`
	ResourceScopes []Scope `json:"resource_scopes,omitempty"`
}

// An Owner is read from an object, or from one string, which is its id or its name.
type Owner struct {
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
}

// UnmarshalJSON implements json.Unmarshaler.
func (o *Owner) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, &o.Name)
	}
	type plain Owner
	return json.Unmarshal(data, (*plain)(o))
}

// Values is read from a list of scalars, or from one.
type Values []string

// UnmarshalJSON implements json.Unmarshaler.
func (v *Values) UnmarshalJSON(data []byte) error {
	var list []scalar
	if data[0] != '[' && data[0] != 'n' {
		data = append(append([]byte{'['}, data...), ']')
	}
	if err := json.Unmarshal(data, &list); err != nil {
		return err
	}
	*v = nil
	for _, s := range list {
		*v = append(*v, string(s))
	}
	return nil
}

// A Policy is a policy or a permission.
type Policy struct {
	ID               string `json:"id,omitempty"`
	Name             string `json:"name"`
	Description      string `json:"description,omitempty"`
	Type             string `json:"type"`
	Logic            string `json:"logic,omitempty"`
	DecisionStrategy string `json:"decisionStrategy,omitempty"`
	Config           Config `json:"config"`
	// Resources, Scopes and Policies hold ids or names, and win over their twins in Config.
	Resources []string `json:"resources,omitempty"`
	Scopes    []string `json:"scopes,omitempty"`
	Policies  []string `json:"policies,omitempty"`
}

// Config is a policy's settings. A list is JSON text inside its string.
type Config map[string]string

// UnmarshalJSON implements json.Unmarshaler.
func (c *Config) UnmarshalJSON(data []byte) error {
	var values map[string]scalar
	if err := json.Unmarshal(data, &values); err != nil {
		return err
	}
	*c = make(Config, len(values))
	for key, value := range values {
		(*c)[key] = string(value)
	}
	return nil
}

// A scalar is a string that, as in Keycloak, may be written as a number or a boolean.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '"', '{', '[', 'n':
		return json.Unmarshal(data, (*string)(s))
	}
	*s = scalar(data)
	return nil
}
