//go:build e2e

package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// A consoleTab uses the console as a person does: by what the page says.
type consoleTab struct {
	*parts.Browser
	t *testing.T
}

// openConsole fails the test if a script throws, or the page breaks its own security policy.
func openConsole(t *testing.T, url string) *consoleTab {
	t.Helper()
	b := parts.StartBrowser(t)
	messages, done := chromedp.Console(b.Context), make(chan []string, 1)
	const last = "the test is over"
	go func() {
		var faults []string
		for m, err := range messages {
			if err != nil || m.Text == last {
				break
			}
			if strings.Contains(m.URL, "/console/") && (m.IsException() || m.Source == "security") {
				faults = append(faults, m.String())
			}
		}
		done <- faults
	}()
	t.Cleanup(func() {
		b.Do(chromedp.Evaluate[chromedp.Void](fmt.Sprintf("console.log(%q)", last)))
		for _, fault := range <-done {
			t.Error(fault)
		}
	})
	b.Do(chromedp.Navigate(url))
	return &consoleTab{b, t}
}

// until waits for a script to give true. Each %s in it is an argument, as a string literal.
func (c *consoleTab) until(script string, args ...string) {
	c.t.Helper()
	literals := make([]any, len(args))
	for i, arg := range args {
		literals[i], _ = json.Marshal(arg)
	}
	script = fmt.Sprintf(script, literals...)
	parts.WaitFor(c.t, script, func() error {
		ok, err := chromedp.Run(c.Context, chromedp.Evaluate[bool]("Boolean("+script+")"))
		if err == nil && !ok {
			text, _ := chromedp.Run(c.Context, chromedp.Evaluate[string]("document.body.innerText.slice(0, 2000)"))
			err = errors.New("the page says:\n" + text)
		}
		return err
	})
}

// consoleElement is a script for the first visible element that matches a selector and has a text.
const consoleElement = `[...document.querySelectorAll(%s)].find(e => e.checkVisibility() && e.textContent.includes(%s))`

func (c *consoleTab) sees(selector string, texts ...string) {
	c.t.Helper()
	for _, text := range texts {
		c.until(consoleElement, selector, text)
	}
}

func (c *consoleTab) seesNo(selector, text string) {
	c.t.Helper()
	c.until("!"+consoleElement, selector, text)
}

func (c *consoleTab) click(selector, text string) {
	c.t.Helper()
	c.until("(e => e && !e.ariaBusy && (e.click(), true))("+consoleElement+")", selector, text)
}

func (c *consoleTab) goTo(page string) {
	c.t.Helper()
	c.click("nav a", page)
	c.sees("h1", page)
}

// fill replaces the text of the last field that matches.
func (c *consoleTab) fill(selector, text string) {
	c.t.Helper()
	c.until(`(e => e?.checkVisibility() && (e.value = %s, ['input', 'change'].every(type => e.dispatchEvent(new Event(type)))))(
		[...document.querySelectorAll(%s)].at(-1))`, text, selector)
}

func (c *consoleTab) press(keys string) {
	c.t.Helper()
	c.Do(chromedp.KeyEvent(keys))
}

// tabTo presses Tab until the keyboard is on something with a text.
func (c *consoleTab) tabTo(text string) {
	c.t.Helper()
	for range 60 {
		c.press("\t")
		if strings.HasPrefix(parts.Read(c.Browser, chromedp.Evaluate[string]("document.activeElement.textContent")), text) {
			return
		}
	}
	c.t.Fatalf("Tab never reaches %q", text)
}

// fitsAPhone checks that a narrow page does not scroll sideways.
func (c *consoleTab) fitsAPhone() {
	c.t.Helper()
	c.Do(chromedp.EmulateViewport(375, 740))
	c.until("document.documentElement.scrollWidth <= 375")
	c.Do(chromedp.EmulateViewport(1280, 900))
}
