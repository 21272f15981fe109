package wire

import (
	"cmp"
	"encoding/json"
)

// Authorization is the claim that makes an access token an RPT.
type Authorization struct {
	Permissions []Entry `json:"permissions"`
}

// An Entry is what was granted on one resource.
type Entry struct {
	Scopes       []string            `json:"scopes,omitempty"`
	Claims       map[string][]string `json:"claims,omitempty"`
	ResourceID   string              `json:"rsid,omitempty"`
	ResourceName string              `json:"rsname,omitempty"`
}

// UnmarshalJSON also reads the older spelling, resource_set_id and resource_set_name.
func (e *Entry) UnmarshalJSON(data []byte) error {
	type current Entry
	var v struct {
		current
		OldID   string `json:"resource_set_id"`
		OldName string `json:"resource_set_name"`
	}
	if err := json.Unmarshal(data, &v); err != nil {
		return err
	}
	*e = Entry(v.current)
	e.ResourceID = cmp.Or(e.ResourceID, v.OldID)
	e.ResourceName = cmp.Or(e.ResourceName, v.OldName)
	return nil
}

// Entries returns the entries in a token's claims, and none for a token that is no RPT.
func Entries(claims []byte) ([]Entry, error) {
	// A struct would also match "Authorization", a name that any claim mapper may fill.
	var byName map[string]json.RawMessage
	if err := json.Unmarshal(claims, &byName); err != nil {
		return nil, err
	}
	raw, ok := byName["authorization"]
	if !ok {
		return nil, nil
	}
	var a Authorization
	if err := json.Unmarshal(raw, &a); err != nil {
		return nil, err
	}
	return a.Permissions, nil
}
