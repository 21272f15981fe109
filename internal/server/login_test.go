package server

import (
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

// loginTransport reaches the provider over loopback, and takes every other host for the server's.
type loginTransport struct{ *rig }

func (l loginTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if strings.HasPrefix(r.URL.String(), l.provider.Issuer()) {
		return http.DefaultTransport.RoundTrip(r)
	}
	received := httptest.NewRequestWithContext(r.Context(), r.Method, r.URL.RequestURI(), http.NoBody)
	received.Host, received.Header = r.URL.Host, r.Header.Clone()
	received.Header.Set("Accept", "text/html")
	w := httptest.NewRecorder()
	l.ServeHTTP(w, received)
	response := w.Result()
	response.Request = r
	return response, nil
}

func TestLoginAcrossAppsAndReloads(t *testing.T) {
	t.Parallel()
	const apps = `
store: logins.db
apps:
  - hosts: [wiki.corp.localhost]
    public-url: http://wiki.corp.localhost
    login: {cookie: {domain: corp.localhost}, lifetime: 1h}
    paths: [{path: /*, allow: authenticated}]
  - {hosts: [blog.corp.localhost], paths: [{path: /*, allow: anyone}]}`
	r := newRig(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "user=%s cookie=%s", r.Header.Get("X-Auth-Username"), r.Header.Get("Cookie"))
	})
	withSecret := func(text string) string {
		return strings.Replace(r.yaml(text), "oidc: {", "oidc: {client-secret: "+idp.ClientSecret+", ", 1)
	}
	r.write(r.file, withSecret(apps))
	r.openFile()
	jar, _ := cookiejar.New(nil)
	browser := &http.Client{Transport: loginTransport{r}, Jar: jar}
	want := func(address, text string) (landed string) {
		t.Helper()
		response, body, err := fetch(t.Context(), browser, address)
		if err != nil || !strings.HasSuffix(strings.TrimSpace(body), text) {
			t.Fatalf("%s: %v, %.200q; want %q\n%s", address, err, body, text, &r.logged)
		}
		return response.Request.URL.String()
	}
	page := want("http://wiki.corp.localhost/", "</html>")
	picked, err := browser.PostForm(page, url.Values{"user": {"alice"}})
	if err != nil {
		t.Fatal(err)
	}
	picked.Body.Close()
	want("http://wiki.corp.localhost/", "user=alice cookie=")
	want("http://blog.corp.localhost/", "user= cookie=")

	r.write(r.file, withSecret(strings.Replace(apps, "1h", "2h", 1)))
	if err := r.Reload(); err != nil {
		t.Fatal(err)
	}
	r.provider.SetDown(true)
	want("http://wiki.corp.localhost/", "user=alice cookie=")
}
