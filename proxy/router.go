package proxy

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

// An App is what a Router chooses.
type App struct {
	// Hosts are names, addresses, or wildcards such as *.example.com, which
	// covers every name below example.com. An app without hosts claims the rest.
	Hosts []string
	// Gate answers forward-auth for the app.
	Gate *Gate
	// Handler serves the requests that the Router itself receives.
	Handler http.Handler
}

// A Router chooses an app by host: its exact name first, then the longest wildcard.
// Letter case, the port and a final dot do not count.
type Router struct {
	exact map[string]*App
	below map[string]*App // by suffix, with its leading dot
	rest  *App
}

// NewRouter fails if two apps claim the same host.
func NewRouter(apps ...App) (*Router, error) {
	rt := &Router{exact: map[string]*App{}, below: map[string]*App{}}
	for _, app := range apps {
		if len(app.Hosts) == 0 {
			if rt.rest != nil {
				return nil, errors.New("only one app may be without hosts")
			}
			rt.rest = &app
		}
		for _, host := range app.Hosts {
			name, err := CanonicalHost(host)
			if err != nil {
				return nil, err
			}
			table := rt.exact
			if suffix, ok := strings.CutPrefix(name, "*"); ok {
				table, name = rt.below, suffix
			}
			if other := table[name]; other != nil && other != &app {
				return nil, fmt.Errorf("two apps claim the host %q", host)
			}
			table[name] = &app
		}
	}
	return rt, nil
}

// CanonicalHost checks an entry of App.Hosts, and returns the form in which it is compared.
func CanonicalHost(host string) (string, error) {
	if addr, err := netip.ParseAddr(host); err == nil && addr.Is6() {
		host = "[" + host + "]"
	}
	rest, wild := strings.CutPrefix(host, "*.")
	name, port, ok := splitHost(rest)
	switch {
	case !ok || name == "" || wild && name[0] == '[':
		return "", fmt.Errorf("host %q is not an ASCII name like app.example.com, a wildcard like *.example.com, or an address", host)
	case port != "":
		return "", fmt.Errorf("host %q has a port: leave it out, since apps are chosen by name alone", host)
	case wild:
		return "*." + name, nil
	}
	return name, nil
}

// Lookup returns the app that claims host, the value of a Host header, or nil.
func (rt *Router) Lookup(host string) *App {
	name, _, ok := splitHost(host)
	if !ok {
		return nil
	}
	if app := rt.exact[name]; app != nil {
		return app
	}
	for i := range len(name) {
		if name[i] == '.' && rt.below[name[i:]] != nil {
			return rt.below[name[i:]]
		}
	}
	return rt.rest
}

// ServeHTTP chooses by the Host header, and answers 421 if no app claims it.
func (rt *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	app := rt.Lookup(r.Host)
	if app == nil {
		page.Templates{}.Write(w, r, page.Message{Status: http.StatusMisdirectedRequest})
		return
	}
	app.Handler.ServeHTTP(w, rt.withoutForeignHosts(r, app))
}

// withoutForeignHosts drops forwarding headers that name a host which is not app's.
// Even a trusted proxy may have relayed them from the client, and an upstream
// that believed them would serve another site than the one that was judged.
func (rt *Router) withoutForeignHosts(r *http.Request, app *App) *http.Request {
	foreign := false
	for host := range backwards(r.Header[forwardedHost]) {
		foreign = foreign || rt.Lookup(host) != app
	}
	for element := range backwards(r.Header[forwarded]) {
		if strings.Contains(strings.ToLower(element), "host") {
			host := forwardedParam(element, "host")
			foreign = foreign || host == "" || rt.Lookup(host) != app
		}
	}
	if !foreign {
		return r
	}
	r = r.Clone(r.Context())
	delete(r.Header, forwardedHost)
	if lines := r.Header[forwarded]; lines != nil {
		r.Header[forwarded] = withoutHostParams(lines)
	}
	return r
}

// withoutHostParams keeps the rest of a Forwarded header, which may name the client.
func withoutHostParams(lines []string) []string {
	var elements []string
	for element := range strings.SplitSeq(strings.Join(lines, ","), ",") {
		var kept []string
		for pair := range strings.SplitSeq(element, ";") {
			if name, _, _ := strings.Cut(pair, "="); !strings.EqualFold(strings.TrimSpace(name), "host") {
				kept = append(kept, pair)
			}
		}
		elements = append(elements, strings.Join(kept, ";"))
	}
	return []string{strings.Join(elements, ",")}
}

// splitHost returns the canonical name and the port of a Host value. It refuses
// whatever another server could take for a different name.
func splitHost(host string) (name, port string, ok bool) {
	name = host
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		name, port = host[:colon], host[colon+1:]
	}
	if strings.ContainsFunc(port, func(c rune) bool { return c < '0' || c > '9' }) {
		return "", "", false
	}
	if strings.HasPrefix(name, "[") && strings.HasSuffix(name, "]") {
		addr, err := netip.ParseAddr(name[1 : len(name)-1])
		return "[" + addr.String() + "]", port, err == nil && addr.Is6() && addr.Zone() == ""
	}
	if len(name) > maxHostLength || strings.HasPrefix(name, ".") || strings.Contains(name, "..") {
		return "", "", false
	}
	for i := range len(name) {
		if c := name[i]; !isAlphanumeric(c) && c != '.' && c != '-' && c != '_' {
			return "", "", false
		}
	}
	return strings.ToLower(strings.TrimSuffix(name, ".")), port, true
}

// maxHostLength is the longest name in DNS, with its final dot.
const maxHostLength = 254
