package proxy

const (
	forwarded      = "Forwarded"
	forwardedFor   = "X-Forwarded-For"
	forwardedHost  = "X-Forwarded-Host"
	forwardedProto = "X-Forwarded-Proto"
)

// A headerRole says what becomes of a request header.
type headerRole uint8

const (
	// An ordinary header is passed on.
	ordinary headerRole = iota
	// An essential header is passed on too, but is no name for an identity header.
	essential
	// A hopByHop header is about one connection, and ends with it.
	hopByHop
	// An identity header is only ever the gate's to set.
	identity
	// An override would make some apps serve another method or URL than the one that was judged.
	override
	// A forwarding header counts only from a trusted proxy.
	forwarding
)

// headerRoles holds names in their folded form.
type headerRoles map[string]headerRole

// maxNameLength bounds the names in a headerRoles.
const maxNameLength = 64

func fixedRoles() headerRoles {
	roles := headerRoles{}
	roles.add(essential, "Authorization", "Content-Length", "Content-Type", "Cookie", "Host")
	roles.add(hopByHop, "Connection", "HTTP2-Settings", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authorization", "Proxy-Connection",
		"TE", "Trailer", "Transfer-Encoding", "Upgrade")
	roles.add(override, "X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override", "X-Original-Method", "X-Forwarded-Method",
		"X-Original-URL", "X-Original-URI", "X-Rewrite-URL", "X-Forwarded-URI", "X-Forwarded-Path")
	roles.add(forwarding, forwarded, forwardedFor, forwardedHost, forwardedProto, "X-Request-Id",
		"X-Real-IP", "X-Client-IP", "Client-IP", "True-Client-IP", "CF-Connecting-IP", "X-Original-Forwarded-For")
	return roles
}

func (roles headerRoles) add(role headerRole, names ...string) {
	for _, name := range names {
		if name != "" {
			roles[string(fold(nil, name))] = role
		}
	}
}

// of returns the role of a header, however its name is spelt.
func (roles headerRoles) of(name string) headerRole {
	var buf [maxNameLength + 1]byte
	folded := fold(buf[:0], name[:min(len(name), len(buf))])
	if role, ok := roles[string(folded)]; ok {
		return role
	}
	const family = "x-forwarded-"
	if len(folded) > len(family) && string(folded[:len(family)]) == family {
		return forwarding
	}
	return ordinary
}

// fold appends name as CGI and its heirs see it: to them X_Auth.Subject is X-Auth-Subject.
func fold(dst []byte, name string) []byte {
	for i := range len(name) {
		c := name[i]
		switch {
		case 'A' <= c && c <= 'Z':
			c += 'a' - 'A'
		case !isAlphanumeric(c):
			c = '-'
		}
		dst = append(dst, c)
	}
	return dst
}

// isLookAlike reports whether name has punctuation that fold turns into hyphens.
func isLookAlike(name string) bool {
	for i := range len(name) {
		if name[i] != '-' && !isAlphanumeric(name[i]) {
			return true
		}
	}
	return false
}

func isAlphanumeric(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
}
