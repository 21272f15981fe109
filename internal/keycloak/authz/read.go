package authz

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// marker finds a key that Keycloak's files have and a policy file does not.
var marker = regexp.MustCompile(`"(?:authorizationSettings|policyEnforcementMode|allowRemoteResourceManagement|` +
	`decisionStrategy|ownerManagedAccess|clientId|_id|uri|config|realm)"\s*:`)

// Is reports whether data is an authorization export or a realm export, or a
// damaged one, of which Read gives the best account.
func Is(data []byte) bool {
	data = bytes.TrimSpace(data)
	if len(data) == 0 || data[0] != '{' && data[0] != '[' {
		return false
	}
	var top map[string]json.RawMessage
	if json.Unmarshal(data, &top) == nil {
		// A policy file in JSON may use any key in its attributes; an adapter's file has a realm too.
		for _, key := range []string{"permissions", "paths", "auth-server-url", "policy-enforcer"} {
			if top[key] != nil {
				return false
			}
		}
	}
	return marker.Match(data)
}

// A document is any of the files that hold a resource server: a realm, a client, or its settings.
type document struct {
	Realm   string   `json:"realm"`
	Clients []client `json:"clients"`
	Users   []user   `json:"users"`
	Groups  []group  `json:"groups"`
	Roles   struct {
		Realm  []named            `json:"realm"`
		Client map[string][]named `json:"client"`
	} `json:"roles"`
	ClientScopes []named `json:"clientScopes"`
	client
}

type client struct {
	ID       string          `json:"id"`
	ClientID string          `json:"clientId"`
	Settings json.RawMessage `json:"authorizationSettings"`
}

func (c client) hasSettings() bool { return len(c.Settings) > 0 && c.Settings[0] != 'n' }

type named struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

type group struct {
	named
	Path      string  `json:"path"`
	SubGroups []group `json:"subGroups"`
}

// Read converts an authorization export, or the export of a realm, of several realms or of one client.
func Read(data []byte, o Options) (pdp.Model, []Note, error) {
	doc, chosen, err := choose(data, o.Client)
	if err != nil {
		return pdp.Model{}, nil, err
	}
	c := &converter{names: doc.names(), script: o.Script, zone: o.TimeZone}
	if c.settings, err = decodeSettings(chosen.Settings); err != nil {
		return pdp.Model{}, nil, err
	}
	c.settings.ID, c.settings.ClientID = chosen.ID, chosen.ClientID
	return c.convert()
}

// choose finds the resource server that is meant.
func choose(data []byte, clientID string) (*document, client, error) {
	docs := make([]document, 1)
	var err error
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("[")) {
		err = json.Unmarshal(data, &docs)
	} else {
		err = json.Unmarshal(data, &docs[0])
		if doc := &docs[0]; err == nil && doc.Realm == "" && doc.Clients == nil && !doc.hasSettings() {
			if looksLikeID(doc.ClientID) { // as older releases wrote it
				doc.ClientID = ""
			}
			return doc, client{doc.ID, cmp.Or(clientID, doc.ClientID), data}, nil
		}
	}
	if err != nil {
		return nil, client{}, locate(data, err)
	}

	var doc *document
	var matches []client
	var all []string
	for i := range docs {
		for _, c := range append(slices.Clip(docs[i].Clients), docs[i].client) {
			if !c.hasSettings() {
				continue
			}
			if all = append(all, c.ClientID); clientID == "" || c.ClientID == clientID {
				doc, matches = &docs[i], append(matches, c)
			}
		}
	}
	switch {
	case len(matches) == 1:
		return doc, matches[0], nil
	case len(all) == 0:
		err = errors.New("no client in this export has authorization settings")
	case len(matches) == 0:
		err = fmt.Errorf("the client %q has no authorization settings in this export; those that have are %q", clientID, all)
	case clientID == "":
		err = fmt.Errorf("several clients have authorization settings; choose one of %q", all)
	default:
		err = fmt.Errorf("the client %q occurs %d times; export the one realm that is meant", clientID, len(matches))
	}
	return nil, client{}, err
}

func (d *document) names() names {
	n := names{
		Directory: Directory{
			Roles: map[string]pdp.Role{}, Groups: map[string]string{},
			Clients: map[string]string{}, ClientScopes: map[string]string{},
		},
		usersByID: map[string]user{}, usersByName: map[string]user{}, rolesByName: map[string]pdp.Role{},
	}
	for _, u := range d.Users {
		u.Username = strings.ToLower(u.Username)
		put(n.usersByID, u.ID, u)
		put(n.usersByName, u.Username, u)
	}
	for _, role := range d.Roles.Realm {
		put(n.Roles, role.ID, pdp.Role{Name: role.Name})
		put(n.rolesByName, role.Name, pdp.Role{Name: role.Name})
	}
	for client, roles := range d.Roles.Client {
		for _, role := range roles {
			put(n.Roles, role.ID, pdp.Role{Name: role.Name, Client: client})
			// Where two roles are spelt alike, Keycloak cuts at the first slash.
			if _, taken := n.rolesByName[client+"/"+role.Name]; !taken || !strings.Contains(client, "/") {
				n.rolesByName[client+"/"+role.Name] = pdp.Role{Name: role.Name, Client: client}
			}
		}
	}
	for _, c := range d.Clients {
		put(n.Clients, c.ID, c.ClientID)
	}
	for _, c := range d.Clients {
		put(n.Clients, c.ClientID, c.ClientID) // a name, even if it looks like an id
	}
	for _, s := range d.ClientScopes {
		put(n.ClientScopes, s.ID, s.Name)
	}
	addGroups(n.Groups, "", d.Groups)
	return n
}

func addGroups(paths map[string]string, parent string, groups []group) {
	for _, g := range groups {
		path := cmp.Or(g.Path, parent+"/"+g.Name)
		put(paths, g.ID, path)
		addGroups(paths, path, g.SubGroups)
	}
}

func put[T any](m map[string]T, key string, value T) {
	if key != "" {
		m[key] = value
	}
}
