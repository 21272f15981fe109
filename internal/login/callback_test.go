package login

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

func TestBadCallbacks(t *testing.T) {
	t.Parallel()
	r := newWorld(t).replica()
	for name, c := range map[string]struct {
		parameter string
		change    func(old string) string
		status    int
	}{
		"no state":       {"state", func(string) string { return "" }, http.StatusBadRequest},
		"changed state":  {"state", func(old string) string { s, _ := parseState(old); s.packed += "x"; return s.String() }, http.StatusBadRequest},
		"wrong code":     {"code", strings.ToLower, http.StatusBadRequest},
		"another issuer": {"iss", func(string) string { return "https://other" }, http.StatusBadRequest},
		"no issuer":      {"iss", func(string) string { return "" }, http.StatusBadRequest},
		"cancelled":      {"error", func(string) string { return "access_denied" }, http.StatusForbidden},
		"other error":    {"error", func(string) string { return "<b>call us</b>" }, http.StatusBadGateway},
	} {
		t.Run(name, func(t *testing.T) {
			b := r.browser(t)
			callback := b.pick(b.open("/"), "alice")
			a := b.get(withQuery(callback, c.parameter, c.change(queryOf(callback).Get(c.parameter))))
			b.want(a, c.status, "Try again")
			if strings.Contains(a.body, "call us") {
				t.Error("the page repeats text from the link")
			}
			b.is("")
		})
	}
}

func TestCodeIsTiedToItsSignIn(t *testing.T) {
	t.Parallel()
	r := newWorld(t).replica()
	b, other := r.browser(t), r.browser(t)
	page, othersCallback := b.open("/"), other.pick(other.open("/"), "bob")

	r.browser(t).want(r.browser(t).open(othersCallback), http.StatusBadRequest, "another browser")
	b.want(b.open(othersCallback), http.StatusOK, "Pick who")
	b.want(b.open(withQuery(othersCallback, "state", queryOf(page.url).Get("state"))), http.StatusBadRequest, "Try again")
	page.url = withQuery(page.url, "nonce", "another")
	b.want(b.open(b.pick(page, "alice")), http.StatusBadGateway, "Try again")
	b.is("")

	b.want(b.open("/"), http.StatusOK, "alice")
	b.want(b.open(othersCallback), http.StatusOK, "alice")
}

func TestSignInIsRepeatedOnlyOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t)
	callback := b.pick(b.open("/"), "alice")
	w.skip(maxSignIn + time.Minute)
	second := b.get(b.get(callback).location).location
	b.withCookie(string(newSecret(pendingMark))).want(b.withCookie(string(newSecret(pendingMark))).get(second), http.StatusBadRequest, "too long ago")
	b.want(b.open(second), http.StatusOK, "alice")
}

func TestEachSignInHasANewSecret(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica().browser(t).withCookie(string(newSecret(loginMark)))
	planted := b.copied()
	first := b.signIn("alice").copied()
	planted.is("")
	b.want(b.open(loginPath), http.StatusOK, "alice")
	first.is("")
}

func TestProviderDownAtTheCallback(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t)
	callback := b.pick(b.open("/"), "alice")
	w.idp.SetDown(true)
	b.want(b.get(callback), http.StatusServiceUnavailable, "Try again")
	w.idp.SetDown(false)
	b.want(b.open(callback), http.StatusOK, "alice")
}

func TestStoreAloneRevealsNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t)
	onDisk := func() (all []byte) {
		for _, name := range must(filepath.Glob(w.dsn + "*")) {
			if !strings.HasSuffix(name, "-shm") {
				all = append(all, must(os.ReadFile(name))...)
			}
		}
		return all
	}
	b.to.settle(t)
	before := onDisk()
	b.open("/")
	if !bytes.Equal(before, onDisk()) {
		t.Error("a stranger's request has stored something")
	}

	h := b.signIn("alice").handle()
	sealed := must(b.to.o.Store.Login(t.Context(), h.id)).Sealed
	kept, disk := must(h.open(sealed)), onDisk()
	if !bytes.Contains(disk, []byte(h.id)) {
		t.Fatal("the login is not in the files")
	}
	for _, text := range []string{kept.Access[:40], kept.Refresh, kept.ID[:40], string(h.secret[1:]), idp.Subject("alice"), "alice"} {
		if bytes.Contains(disk, []byte(text)) {
			t.Errorf("the store holds %q", text)
		}
	}
	if _, err := (handle{h.id, newSecret(loginMark)}).open(sealed); err == nil {
		t.Error("another secret opens the tokens")
	}
}
