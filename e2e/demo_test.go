//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// startDemo returns the demo, and what it printed after each label.
func startDemo(t *testing.T) (*parts.Process, map[string]string) {
	t.Helper()
	demo := parts.Start(t, exec.Command(parts.Binary(t), "demo", "--port", "0", "--admin-port", "0"))
	demo.WaitFor(t, "the guide", func() error {
		if !strings.Contains(demo.Log(), "Each decision is logged here") {
			return errors.New("it is not printed yet")
		}
		return nil
	})
	printed := map[string]string{}
	for _, m := range regexp.MustCompile(`(?m)^  (Photoz|Console|Policy) +(\S+)`).FindAllStringSubmatch(demo.Log(), -1) {
		printed[m[1]] = m[2]
	}
	return demo, printed
}

func TestDemoCommandsDoWhatTheySay(t *testing.T) {
	t.Parallel()
	demo, printed := startDemo(t)
	var statuses []string
	for _, m := range regexp.MustCompile(`# (\d+)(.*)\n +(curl .*)`).FindAllStringSubmatch(demo.Log(), -1) {
		answer := parts.Output(t, exec.Command("sh", "-c", m[3]))
		if !strings.HasPrefix(answer, "HTTP/1.1 "+m[1]) || strings.Contains(m[2], "ticket") && !strings.Contains(answer, `ticket="`) {
			t.Errorf("%s%s, but it gives\n%s", m[1], m[2], answer)
		}
		statuses = append(statuses, m[1])
	}
	if got := fmt.Sprint(statuses); got != "[200 401 401 403]" {
		t.Errorf("the commands show %s", got)
	}
	if code := demo.Stop(); code != 0 {
		t.Errorf("the demo exits with %d", code)
	}
	if _, err := os.Stat(filepath.Dir(printed["Policy"])); err == nil {
		t.Error("the demo leaves its files behind")
	}
}

func TestDemoSharingInTheBrowser(t *testing.T) {
	t.Parallel()
	_, printed := startDemo(t)
	home := printed["Photoz"]
	signIn := func(b *parts.Browser, user string) {
		b.Do(chromedp.Click("button[value="+user+"]"), chromedp.WaitVisible("#me"))
	}
	opens := func(b *parts.Browser, path string, status int64) {
		t.Helper()
		if got := parts.Read(b, chromedp.NavigateResponse(home+path)).Status; got != status {
			t.Fatalf("/%s gives %d, want %d", path, got, status)
		}
	}
	alice, other := parts.StartBrowser(t), parts.StartBrowser(t)
	alice.Do(chromedp.Navigate(home))
	signIn(alice, "alice")
	const title = "<b>Winter</b>"
	alice.Do(chromedp.SendKeys("input[name=title]", title), chromedp.Click("#create"), chromedp.WaitVisible("#delete"))
	alice.WaitText("h1", title)
	if got := parts.Read(alice, chromedp.Text("h1")); got != title {
		t.Errorf("the album is called %q", got)
	}
	alice.Screenshot("photoz-album")

	other.Do(chromedp.Navigate(home))
	signIn(other, "bob")
	opens(other, "admin/", 403)
	opens(other, "profile", 200)
	opens(other, "album/43", 403)
	other.Screenshot("photoz-denied")
	other.Do(chromedp.Click("a.primary"), chromedp.Click("#album-43 .ask"), chromedp.WaitVisible("#album-43 p.request"))
	opens(other, "album/43", 403)

	alice.Do(chromedp.Navigate(home), chromedp.WaitVisible("#album-43 .grant"))
	alice.Screenshot("photoz-home")
	alice.Do(chromedp.Click("#album-43 .grant"), chromedp.WaitVisible("#album-43 .revoke"))
	opens(other, "album/42", 403)
	opens(other, "album/43", 200)
	// Seeing an album is not deleting it.
	other.Do(chromedp.Click("#delete"), chromedp.WaitVisible("a.primary"))
	opens(other, "album/43", 200)

	alice.Do(chromedp.Click("#album-43 .revoke"), chromedp.WaitVisible("#album-43:not(:has(.request))"))
	opens(other, "album/43", 403)

	// "Sign in as someone else" comes back to the album, which an admin may see.
	other.Do(chromedp.Click("a.button:not(.primary)"))
	signIn(other, "carol")
	other.WaitText("h1", title)
	if got := parts.Read(other, chromedp.Text("h1")); got != title {
		t.Errorf("carol lands on %q", got)
	}
	opens(other, "admin/", 200)

	other.Do(chromedp.Click("header button"), chromedp.WaitVisible("body:not(:has(#me))"))
	other.Do(chromedp.Navigate(home), chromedp.WaitVisible("button[value=carol]"))
}
