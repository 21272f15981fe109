//go:build e2e

package parts

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/chromedp/chromedp"
)

// A Browser is a headless Chromium with an empty profile. It reaches loopback only.
type Browser struct {
	// Context is the tab, for chromedp calls that the methods do not cover.
	Context context.Context

	t T
}

// StartBrowser runs Chromium until the test ends, and takes a screenshot if the test failed.
func StartBrowser(t T) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(Tool(t, "chromium")),
		chromedp.DisableGPU,
		chromedp.WindowSize(1280, 900),
		chromedp.WSURLReadTimeout(Patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // it does not start as root otherwise
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.*, EXCLUDE localhost, EXCLUDE *.localhost"),
	)
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	tab, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(closeTab)
	check(t, chromedp.Do(tab)) // the first call starts Chromium, which lives as long as its context
	b := &Browser{Context: tab, t: t}
	t.Cleanup(func() {
		if t.Failed() {
			b.Screenshot(t.Name() + "-failed")
		}
	})
	return b
}

// Do runs chromedp's steps, and fails the test if one fails or they outlast [Patience].
func (b *Browser) Do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	Read(b, chromedp.Steps(steps...))
}

// Read is [Browser.Do] for an action with a result, such as chromedp.NavigateResponse.
func Read[V any](b *Browser, action chromedp.Action[V]) V {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.Context, Patience)
	defer cancel()
	value, err := chromedp.Run(ctx, action)
	check(b.t, err)
	return value
}

// WaitText waits, through any redirects, for a loaded page whose first match of
// the selector has that text. A line break follows the last line too.
func (b *Browser) WaitText(selector, text string) {
	b.t.Helper()
	script := fmt.Sprintf(`document.readyState == "complete" ? (document.querySelector(%q)?.innerText ?? "") + "\n" : ""`, selector)
	WaitFor(b.t, "the page", func() error {
		got, err := chromedp.Run(b.Context, chromedp.Evaluate[string](script))
		if err == nil && !strings.Contains(got, text) {
			err = fmt.Errorf("its %s shows %.500q, want %.200q", selector, got, text)
		}
		return err
	})
}

// Screenshot saves the whole page as a PNG in the folder that PEP_SCREENSHOTS
// names, or else in Dir, and logs where.
func (b *Browser) Screenshot(name string) {
	b.t.Helper()
	dir := os.Getenv("PEP_SCREENSHOTS")
	if dir == "" {
		dir = filepath.Join(Dir(), "screenshots")
	}
	path := filepath.Join(dir, strings.ReplaceAll(name, "/", "-")+".png")
	ctx, cancel := context.WithTimeout(b.Context, 30*time.Second)
	defer cancel()
	png, err := chromedp.Run(ctx, chromedp.FullScreenshot(100))
	check(b.t, err)
	check(b.t, os.MkdirAll(dir, 0o750))
	check(b.t, os.WriteFile(path, png, 0o600))
	b.t.Logf("screenshot: %s", path)
}
