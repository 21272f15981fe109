package login

import (
	"cmp"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp/idptest"
	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
)

const (
	site = "https://photos.example.com"
	// tokenLife is what the provider tells in expires_in.
	tokenLife = 5 * time.Minute
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A world is a provider, a store, and a clock that the test moves.
type world struct {
	t       testing.TB
	idp     *idptest.Provider
	dsn     string
	skipped atomic.Int64
}

// lasting gives the user's tokens an exp that the moved clock never reaches.
func lasting(u idp.User) idp.User {
	u.Claims = idp.Claims{"exp": time.Now().AddDate(1, 0, 0).Unix()}.With(u.Claims)
	return u
}

func newWorld(t testing.TB) *world {
	t.Helper()
	o := idp.Options{TokenLifetime: tokenLife, Clients: []idp.Client{
		{ID: idp.ClientID, Secret: idp.ClientSecret, RedirectURIs: []string{"*"}},
		{ID: "public", RedirectURIs: []string{"*"}},
		{ID: "opaque", Secret: idp.ClientSecret, RedirectURIs: []string{"*"}, Opaque: true},
	}}
	for _, u := range idp.DefaultUsers() {
		o.Users = append(o.Users, lasting(u))
	}
	return &world{t: t, idp: idptest.Start(t, o), dsn: storetest.SQLite(t)}
}

func (w *world) skip(d time.Duration) { w.skipped.Add(int64(d)) }

// A replica serves the endpoints, and at every other path an app that answers with the user's name.
type replica struct {
	*Service
	*http.ServeMux
}

func (w *world) replica(changes ...func(*Options)) *replica {
	w.t.Helper()
	o := Options{OIDC: w.idp.Config(), Store: storetest.Open(w.t, w.dsn), PublicURL: site, Log: slog.New(slog.DiscardHandler)}
	o.OIDC.Timeout = time.Minute
	o.now = func() time.Time { return time.Now().Add(time.Duration(w.skipped.Load())) }
	o.Config.SetDefaults()
	for _, change := range changes {
		change(&o)
	}
	o.Verifier = idptest.Verifier(w.t, o.OIDC)
	r := &replica{must(New(w.t.Context(), o)), http.NewServeMux()}
	w.t.Cleanup(r.Close)
	r.Register(r.ServeMux, Site{Client: func(r *http.Request) (netip.Addr, bool, error) { return netip.Addr{}, r.URL.Scheme == "https", nil }})
	r.HandleFunc("/", r.serveApp)
	return r
}

func (r *replica) serveApp(w http.ResponseWriter, req *http.Request) {
	request := enforcer.Request{HTTP: req, Secure: req.URL.Scheme == "https"}
	switch caller, err := r.Identify(req.Context(), request); {
	case errors.Is(err, enforcer.ErrCrossOrigin):
		w.WriteHeader(http.StatusForbidden)
	case err != nil:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	case caller.Identity == nil:
		http.Redirect(w, req, r.SignInURL(request, req.URL.RequestURI()), http.StatusFound)
	default:
		w.Header().Set("Token", caller.Token)
		_, _ = io.WriteString(w, caller.Identity.Username)
	}
}

// RoundTrip reaches the provider over loopback, and takes every other address for the replica's.
func (r *replica) RoundTrip(req *http.Request) (*http.Response, error) {
	if strings.HasPrefix(req.URL.String(), r.o.OIDC.Issuer) {
		return r.o.Verifier.HTTPClient().Transport.RoundTrip(req)
	}
	w := httptest.NewRecorder()
	r.ServeHTTP(w, req)
	return w.Result(), nil
}

// settle waits for the work in the background, and for news from the store.
func (r *replica) settle(t testing.TB) {
	t.Helper()
	var loads []*load
	r.sessions.mu.Lock()
	for _, l := range r.sessions.loads {
		loads = append(loads, l)
	}
	r.sessions.mu.Unlock()
	for _, l := range loads {
		<-l.done
	}
	if err := r.sessions.feed.Sync(t.Context()); err != nil {
		t.Fatal(err)
	}
}

type browser struct {
	t   testing.TB
	jar http.CookieJar
	to  *replica
}

func (r *replica) browser(t testing.TB) browser { return browser{t, must(cookiejar.New(nil)), r} }

// via returns the same browser, balanced to another replica.
func (b browser) via(r *replica) browser { return browser{b.t, b.jar, r} }

type answer struct {
	status              int
	url, location, body string
	header              http.Header
}

// send follows no redirect. Headers come as name and value.
func (b browser) send(method, address, form string, header ...string) answer {
	if strings.HasPrefix(address, "/") {
		address = site + address
	}
	req := must(http.NewRequestWithContext(b.t.Context(), method, address, strings.NewReader(form)))
	req.URL.Path = cmp.Or(req.URL.Path, "/")
	req.Header.Set("Accept", "text/html")
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	client := http.Client{Transport: b.to, Jar: b.jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	resp := must(client.Do(req))
	defer resp.Body.Close()
	return answer{resp.StatusCode, address, resp.Header.Get("Location"), string(must(io.ReadAll(resp.Body))), resp.Header}
}

func (b browser) get(address string, header ...string) answer {
	return b.send(http.MethodGet, address, "", header...)
}

// open follows redirects.
func (b browser) open(address string) answer {
	b.t.Helper()
	for range 12 {
		a := b.get(address)
		if address = a.location; address == "" {
			return a
		}
	}
	b.t.Fatalf("a redirect loop, at %s", address)
	return answer{}
}

// pick answers the provider's page, and returns the callback's address.
func (b browser) pick(page answer, user string) string {
	b.t.Helper()
	b.want(page, http.StatusOK, "Pick who")
	return b.send(http.MethodPost, page.url, "user="+user).location
}

func (b browser) signIn(user string) browser {
	b.t.Helper()
	b.want(b.open(b.pick(b.open("/"), user)), http.StatusOK, user)
	return b
}

func (b browser) want(a answer, status int, text string) {
	b.t.Helper()
	if a.status != status || !strings.Contains(a.body, text) {
		b.t.Errorf("%.100s: got %d, want %d with %q\n%s", a.url, a.status, status, text, a.body[max(0, len(a.body)-500):])
	}
}

// is checks who the app sees, and takes "" for nobody. It returns their access token.
func (b browser) is(user string) string {
	b.t.Helper()
	a := b.get("/")
	if user == "" {
		b.want(a, http.StatusFound, loginPath)
	} else {
		b.want(a, http.StatusOK, user)
	}
	return a.header.Get("Token")
}

func (b browser) cookies() []*http.Cookie { return b.jar.Cookies(must(url.Parse(site + callbackPath))) }

// withCookie returns a new browser with one value for our cookie.
func (b browser) withCookie(value string) browser {
	other := b.to.browser(b.t)
	other.jar.SetCookies(must(url.Parse(site)), []*http.Cookie{{Name: b.to.cookieName, Value: value, Path: "/"}})
	return other
}

func (b browser) copied() browser { return b.withCookie(b.cookies()[0].Value) }

func (b browser) handle() handle {
	return b.to.handle(visit{home: b.to.public}, secret(b.cookies()[0].Value))
}

func withQuery(address, name, value string) string {
	u := must(url.Parse(address))
	query := u.Query()
	if query.Set(name, value); value == "" {
		query.Del(name)
	}
	u.RawQuery = query.Encode()
	return u.String()
}

func queryOf(address string) url.Values { return must(url.Parse(address)).Query() }
