package pdp

import (
	"fmt"
	"slices"
	"strings"
)

type userCondition struct{ users, subjects []string }

func (r UserRule) compile(c *compiler) condition {
	return &userCondition{c.names("Users", r.Users), c.names("Subjects", r.Subjects)}
}

func (c *userCondition) test(e *evaluation) (vote, error) {
	return Affirmative.decide(tallyOf(listed(c.users, e.identity.Username), listed(c.subjects, e.identity.Subject))), nil
}

func (c *userCondition) reason(e *evaluation, v vote) string {
	id := e.identity
	switch {
	case v == unknown && listed(c.users, id.Username) == unknown:
		return "the token has no username"
	case v == unknown:
		return "the token has no subject"
	case has(c.users, id.Username) || len(c.subjects) == 0:
		return isListed("the user", id.Username, v)
	}
	return isListed("the subject", id.Subject, v)
}

// listed looks for a claim's value. A token without the claim could be anybody's.
func listed(sorted []string, value string) vote {
	if value == "" && len(sorted) > 0 {
		return unknown
	}
	return voteOf(has(sorted, value))
}

func tallyOf(votes ...vote) tally {
	var t tally
	for _, v := range votes {
		t[v]++
	}
	return t
}

func isListed(what, value string, v vote) string {
	if v == permit {
		return fmt.Sprintf("%s %q is listed", what, value)
	}
	return fmt.Sprintf("%s %q is not listed", what, value)
}

type clientCondition struct{ clients []string }

func (r ClientRule) compile(c *compiler) condition {
	return &clientCondition{c.names("Clients", r.Clients)}
}

func (c *clientCondition) test(e *evaluation) (vote, error) {
	return listed(c.clients, e.identity.Client), nil
}

func (*clientCondition) reason(e *evaluation, v vote) string {
	if v == unknown {
		return "the token names no client"
	}
	return isListed("the client", e.identity.Client, v)
}

func (r OwnerRule) compile(*compiler) condition { return r }

func (OwnerRule) test(e *evaluation) (vote, error) { return e.identity.owns(e.resource), nil }

func (id *Identity) owns(r *Resource) vote {
	owner, caller := r.Owner, id.Subject
	if name, ok := strings.CutPrefix(owner, OwnerByName); ok {
		owner, caller = name, id.Username
	}
	switch {
	case owner == "":
		return deny
	case caller == "":
		return unknown
	}
	return voteOf(owner == caller)
}

func (OwnerRule) reason(e *evaluation, v vote) string {
	switch {
	case v == unknown:
		return "the token does not say who the caller is"
	case v == permit:
		return "the caller owns the resource"
	case e.resource.Owner == "":
		return "the resource server owns the resource"
	}
	return fmt.Sprintf("the owner is %q", e.resource.Owner)
}

// isOwner is as Keycloak sees it: the resource server's own service account owns its resources.
func (e *evaluation) isOwner() bool {
	if e.resource.Owner == "" {
		return e.isServer()
	}
	return e.identity.owns(e.resource) == permit
}

// isServer reports whether the caller is the resource server's service account in Keycloak.
func (e *evaluation) isServer() bool {
	id, client := e.identity, e.engine.model.ClientID
	name, ok := strings.CutPrefix(id.Username, "service-account-")
	// Only Keycloak keeps that name from people; and its service accounts have no session, or name their client.
	return ok && client != "" && id.Client == client && name == strings.ToLower(client) && id.realm() != "" &&
		(id.Claim("sid") == nil || slices.Equal(id.Claim("client_id"), []string{client}))
}
