package pdp

import (
	"fmt"
	"net/url"
	"strings"
	"time"
)

// The context attributes that the engine itself knows of.
const (
	dateTimeAttribute = "kc.time.date_time"
	clientAttribute   = "kc.client.id"
	realmAttribute    = "kc.realm.name"
	addressAttribute  = "kc.client.network.ip_address"
	pathPrefix        = "path."
)

// attribute returns a context attribute, and notes what that means for caching.
func (e *evaluation) attribute(name string) []string {
	if name == clientAttribute {
		return single(e.identity.Client)
	}
	if values := e.supplied(name); values != nil {
		return values
	}
	switch name {
	case dateTimeAttribute:
		now := e.clock()
		e.expire(now.Add(time.Second))
		return []string{now.Format(time.DateTime)}
	case realmAttribute:
		return single(e.identity.realm())
	}
	return nil
}

// supplied asks the request's context. An attribute without values is absent.
func (e *evaluation) supplied(name string) []string {
	if e.context != nil {
		if values := e.context.Attribute(name); len(values) > 0 {
			return values
		}
	}
	return nil
}

func (e *evaluation) attributeNames() []string {
	names := []string{dateTimeAttribute}
	if e.identity.Client != "" {
		names = append(names, clientAttribute)
	}
	if e.identity.realm() != "" {
		names = append(names, realmAttribute)
	}
	if e.context == nil {
		return sortedSet(names)
	}
	return sortedSet(names, e.context.AttributeNames())
}

func single(value string) []string {
	if value == "" {
		return nil
	}
	return []string{value}
}

// clock returns the request's time in the model's zone, to the second. It is read once.
func (e *evaluation) clock() time.Time {
	if e.now.IsZero() {
		e.now = time.Now()
	}
	return e.now.Truncate(time.Second).In(e.engine.zone)
}

// moment returns the time that policies go by. It is fixed if the context gave it.
func (e *evaluation) moment() (now time.Time, fixed bool, err error) {
	values := e.supplied(dateTimeAttribute)
	if len(values) == 0 {
		return e.clock(), false, nil
	}
	wall, err := time.Parse(time.DateTime, values[0])
	if err != nil {
		e.clockErr = fmt.Errorf("%s is %.40q, not of the form %q", dateTimeAttribute, values[0], time.DateTime)
		return time.Time{}, true, e.clockErr
	}
	return instant(wall, e.engine.zone), true, nil
}

// second is moment, for a reader that may tell any second from the next.
func (e *evaluation) second() (time.Time, error) {
	now, fixed, err := e.moment()
	if !fixed {
		e.expire(now.Add(time.Second))
	}
	return now, err
}

// expire brings the decision's end forward to t.
func (e *evaluation) expire(t time.Time) { e.until = earlier(e.until, t) }

// realm returns the name of the Keycloak realm that issued the token, or "".
func (id *Identity) realm() string {
	const marker = "/realms/"
	issuer := strings.Join(id.Claim("iss"), "")
	i := strings.LastIndex(issuer, marker)
	if i < 0 {
		return ""
	}
	name, err := url.PathUnescape(strings.TrimSuffix(issuer[i+len(marker):], "/"))
	if err != nil {
		return ""
	}
	return name
}
