package server

import (
	"io"
	"log/slog"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// maxLoggedText bounds each text in a log line that a caller can choose.
const maxLoggedText = 1024

// NewLogger returns a logger of the configured format, and its level for Options.
func NewLogger(w io.Writer, c config.Log) (*slog.Logger, *slog.LevelVar) {
	level := &slog.LevelVar{}
	level.Set(c.Level)
	if c.Format == "text" {
		return slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{Level: level})), level
	}
	return slog.New(slog.NewJSONHandler(w, &slog.HandlerOptions{Level: level})), level
}

func (g *generation) observer(a *app) func(proxy.Event) {
	count := g.server.metrics.countDecisions(a.cfg.Name)
	return func(e proxy.Event) {
		count(e.Verdict.Outcome, e.Verdict.Cached, e.Duration)
		// An outage is worth a line even where decisions are not, and observing is for the log alone.
		if outcome := e.Verdict.Outcome; g.cfg.Log.Decisions || outcome == enforcer.Unavailable || outcome == enforcer.Observed {
			logDecision(a.log.Handler(), &e)
		}
		for _, observe := range g.observers {
			observe(a.cfg.Name, e)
		}
	}
}

func logDecision(h slog.Handler, e *proxy.Event) {
	v, r := &e.Verdict, e.Request.HTTP
	level := slog.LevelInfo
	if v.Outcome == enforcer.Unavailable {
		level = slog.LevelWarn
	}
	if !h.Enabled(r.Context(), level) {
		return
	}
	attrs := append(make([]slog.Attr, 0, 18),
		slog.String("request_id", e.ID), slog.String("verdict", v.Outcome.String()), slog.Int("status", v.Status))
	text := func(key, value string) {
		if value != "" {
			attrs = append(attrs, slog.String(key, value[:min(len(value), maxLoggedText)]))
		}
	}
	text("method", r.Method)
	text("host", r.Host)
	text("path", withoutParameters(e.Request.Path))
	if e.Request.Client.IsValid() {
		text("address", e.Request.Client.String())
	}
	if id := v.Caller.Identity; id != nil {
		text("subject", id.Subject)
		text("user", id.Username)
		text("client", id.Client)
	}
	if v.Route != nil {
		text("route", v.Route.Path)
	}
	if v.Resource != nil {
		text("resource", v.Resource.Name)
	}
	text("scopes", strings.Join(v.Need.Scopes, " "))
	text("permission", v.Permission)
	text("reason", v.Reason)
	// A record made by hand spares the logger's look at the call stack.
	record := slog.NewRecord(e.Time, level, "decision", 0)
	record.AddAttrs(append(attrs, slog.Bool("cached", v.Cached), slog.Int64("micros", e.Duration.Microseconds()))...)
	_ = h.Handle(r.Context(), record) // a full disk must not stop the proxy
}

// withoutParameters hides each ";…", where servlet apps put their session ids.
func withoutParameters(path string) string {
	if !strings.Contains(path, ";") {
		return path
	}
	segments := strings.Split(path, "/")
	for i, s := range segments {
		if name, _, ok := strings.Cut(s, ";"); ok {
			segments[i] = name + ";"
		}
	}
	return strings.Join(segments, "/")
}
