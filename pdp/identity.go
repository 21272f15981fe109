package pdp

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp/internal/claim"
)

// An Identity is the caller, as the claims of a token describe it. Make it with
// NewIdentity, and do not change it.
type Identity struct {
	Subject  string
	Username string
	Email    string
	// Client is the client that the token was issued to.
	Client string
	// Roles holds realm roles by name, and client roles as "client/role".
	Roles  []string
	Groups []string
	// Expires is zero for claims without exp.
	Expires time.Time

	claims []byte
	digest [32]byte
	// roleClients holds, for each of Roles, the length of its "client/", so
	// that a realm role with a slash never passes for a client role.
	roleClients []int
	scope       string
	// groupsSeen says that Groups leaves none out; groupsComplete, also that a
	// bare name is a top-level group's.
	groupsSeen, groupsComplete bool
	// parsed is filled when a policy first reads a claim by name.
	parsed atomic.Pointer[claim.Set]
}

// IdentityOptions say which claims describe the caller. The zero value suits
// Keycloak. A claim is given by its name or, failing that, by a dotted path.
type IdentityOptions struct {
	// UsernameClaim defaults to preferred_username.
	UsernameClaim string
	// RolesClaims default to realm_access.roles and resource_access.CLIENT.roles.
	// Each is a list of roles, one role, or an object whose keys are roles.
	RolesClaims []string
	// GroupsClaim defaults to groups.
	GroupsClaim string
	// GroupsComplete declares that tokens list all of the caller's groups: no
	// claim means no group, and a bare name is a top-level group's.
	GroupsComplete bool
}

// asWritten marks a role from RolesClaims, which has no client of its own.
const asWritten = -1

// NewIdentity reads the claims of a token, a JSON object. It verifies nothing.
func NewIdentity(claims []byte, o IdentityOptions) (*Identity, error) {
	if !json.Valid(claims) {
		return nil, errors.New("the claims are not JSON")
	}
	top := claim.Members(bytes.TrimSpace(claims))
	if top == nil {
		return nil, errors.New("the claims are not a JSON object")
	}
	id := &Identity{
		Subject:        claim.Scalar(top["sub"]),
		Username:       claim.Scalar(top.Find(cmp.Or(o.UsernameClaim, "preferred_username"))),
		Email:          claim.Scalar(top["email"]),
		Client:         cmp.Or(claim.Scalar(top["azp"]), claim.Scalar(top["client_id"])),
		claims:         bytes.Clone(claims),
		scope:          cmp.Or(strings.Join(claim.Strings(top["scope"]), " "), strings.Join(claim.Strings(top["scp"]), " ")),
		groupsComplete: o.GroupsComplete,
	}
	if exp := claim.Scalar(top["exp"]); exp != "" {
		seconds, err := strconv.ParseFloat(exp, 64)
		if err != nil || math.IsNaN(seconds) {
			return nil, errors.New("the exp claim is not a number")
		}
		const year9999 = 253402300799
		id.Expires = time.Unix(int64(max(0, min(seconds, year9999))), 0)
	}
	id.readRoles(top, o.RolesClaims)
	id.readGroups(top, cmp.Or(o.GroupsClaim, "groups"))

	h := sha256.New()
	h.Write(fmt.Appendf(nil, "%q %q %q %t ", o.UsernameClaim, o.RolesClaims, o.GroupsClaim, o.GroupsComplete))
	h.Write(claims)
	h.Sum(id.digest[:0])
	return id, nil
}

func (id *Identity) readRoles(top claim.Object, names []string) {
	add := func(prefix string, mark int, roles []string) {
		for _, role := range roles {
			id.Roles = append(id.Roles, prefix+role)
			id.roleClients = append(id.roleClients, mark)
		}
	}
	for _, name := range names {
		value := top.Find(name)
		add("", asWritten, claim.Strings(value))
		add("", asWritten, slices.Sorted(maps.Keys(claim.Members(value))))
	}
	if len(names) > 0 {
		return
	}
	add("", 0, claim.Strings(claim.Members(top["realm_access"])["roles"]))
	clients := claim.Members(top["resource_access"])
	for _, client := range slices.Sorted(maps.Keys(clients)) {
		add(client+"/", len(client)+1, claim.Strings(claim.Members(clients[client])["roles"]))
	}
}

func (id *Identity) readGroups(top claim.Object, name string) {
	value := top.Find(name)
	id.Groups = claim.Strings(value)
	// A provider that leaves out a list for its length says so in _claim_names.
	_, elsewhere := claim.Members(top["_claim_names"])[name]
	id.groupsSeen = !elsewhere && (claim.IsList(value) || id.groupsComplete && claim.IsAbsent(value))
}

// Claims returns the JSON object that the identity was made from. It must not be changed.
func (id *Identity) Claims() []byte { return id.claims }

// Claim returns the values of the claim with that name or, failing that, at
// that dotted path: a scalar as its text, an array element by element, an
// object as JSON. They must not be changed.
func (id *Identity) Claim(name string) []string { return id.claimSet().Find(name) }

// Digest is equal for two identities only if no policy could tell them apart.
func (id *Identity) Digest() [32]byte {
	if id.claims == nil { // made by hand, and must not share its cached decisions with all others that were
		return sha256.Sum256(fmt.Appendf(nil, "by hand %q %q %q %q %q %q %v", id.Subject, id.Username, id.Email, id.Client, id.Roles, id.Groups, id.Expires))
	}
	return id.digest
}

func (id *Identity) claimSet() *claim.Set {
	set := id.parsed.Load()
	if set == nil {
		set = claim.NewSet(id.claims)
		id.parsed.Store(set)
	}
	return set
}
