package uma

import (
	"testing"
	"time"
)

func TestRealmFor(t *testing.T) {
	for _, c := range []struct{ realm, issuer, client, want string }{
		{"", "https://sso.example.com/auth/realms/photos/", "photoz", "photos"},
		{"mine", "https://sso.example.com/realms/photos", "photoz", "mine"},
		{"", "https://login.example.com/tenant/v2.0", "photoz", "photoz"},
		{"", "https://login.example.com", "api://a b", "api___a_b"},
	} {
		same(t, c.issuer, (&Config{Realm: c.realm}).RealmFor(c.issuer, c.client), c.want)
	}
}

func TestValidate(t *testing.T) {
	faults := func(c Config) (keys []string) {
		c.Validate(func(key, _ string) { keys = append(keys, key) })
		return keys
	}
	var defaults Config
	defaults.SetDefaults()
	same(t, "defaults", faults(defaults), nil)
	same(t, "faults", faults(Config{Realm: "a/b", RPTLifetime: 2 * time.Hour, SigningKeys: []string{newKeyFile(t), "config.go"}}),
		[]string{"realm", "ticket-lifetime", "rpt-lifetime", "signing-keys", "key-rotation", "max-resources"})
}
