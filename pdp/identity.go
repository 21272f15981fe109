package pdp

import "time"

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
}

// Claims returns the JSON object that the identity was made from. It must not be changed.
func (id *Identity) Claims() []byte { return id.claims }

// Digest is equal for two identities only if no policy could tell them apart.
func (id *Identity) Digest() [32]byte { return id.digest }
