//go:build e2e

package main

import (
	_ "embed"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// In the realm, viewers may see albums, and the user stranger may not.
//
//go:embed realm.json
var realmJSON []byte

// Each viewer has several sessions, and so several tokens.
const viewers = 100

func viewer(i int) string { return "viewer" + strconv.Itoa(i%viewers) }

// A provider is a real Keycloak, and tokens from it.
type provider struct {
	*parts.Realm
	process  *parts.Process // nil if it was running already
	tokens   []string
	stranger string
}

func (b *bench) startProvider() *provider {
	b.Logf("starting Keycloak and signing in %d times", b.tokens)
	p := &provider{}
	var keycloak *parts.Keycloak
	if os.Getenv("PEP_KEYCLOAK") != "" {
		keycloak = parts.SharedKeycloak(b)
	} else {
		b.check(os.Setenv("JAVA_OPTS_APPEND", "-Xmx2g")) // in place of the tests' options, which slow it down
		own := parts.StartKeycloak(b)
		keycloak, p.process = own.Keycloak, own.Process
	}

	var realm map[string]any
	b.check(json.Unmarshal(realmJSON, &realm))
	users, _ := realm["users"].([]any)
	for i := range viewers {
		users = append(users, map[string]any{
			"username":    viewer(i),
			"realmRoles":  []string{"offline_access", "uma_authorization"},
			"clientRoles": map[string][]string{"photoz": {"viewer"}, "account": {"manage-account", "view-profile"}},
		})
	}
	realm["users"] = users
	text, err := json.Marshal(realm)
	b.check(err)
	p.Realm = keycloak.NewRealm(b, string(text))

	p.stranger = p.Token(b, "stranger")
	for i := range b.tokens {
		p.tokens = append(p.tokens, p.Token(b, viewer(i)))
	}
	if p.process != nil {
		// Keycloak is part of each subject that asks it. The JVM is a child of its start script.
		for _, pid := range p.process.Children() {
			// A thread that ends meanwhile fails taskset.
			parts.WaitFor(b, "Keycloak to be pinned", func() error {
				return exec.Command("taskset", "-a", "-p", "-c", strconv.Itoa(b.subjectCPU), strconv.Itoa(pid)).Run()
			})
		}
	}
	return p
}

var formAction = regexp.MustCompile(`action="([^"]+)"`)

// signIn goes through the proxy's sign-in as a browser would, and returns its Cookie header.
func (b *bench) signIn(proxyURL, user string) string {
	jar, err := cookiejar.New(nil)
	b.check(err)
	browser := &http.Client{Jar: jar, Timeout: parts.Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	form, err := browser.Get(proxyURL + "/.pep/login?rd=/")
	b.check(err)
	defer form.Body.Close()
	page, err := io.ReadAll(form.Body)
	b.check(err)
	action := formAction.FindStringSubmatch(string(page))
	if action == nil {
		b.Fatalf("no sign-in form in: %.500s", page)
	}
	done, err := browser.PostForm(html.UnescapeString(action[1]), url.Values{"username": {user}, "password": {user}})
	b.check(err)
	defer done.Body.Close()

	site, err := url.Parse(proxyURL)
	b.check(err)
	var cookies []string
	for _, cookie := range jar.Cookies(site) {
		cookies = append(cookies, cookie.String())
	}
	return strings.Join(cookies, "; ")
}
