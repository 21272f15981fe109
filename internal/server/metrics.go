package server

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

// metrics outlive reloads. Every label's values come from the configuration or
// from a short fixed list, never from a request.
type metrics struct {
	registry  *prometheus.Registry
	decisions *prometheus.CounterVec
	cacheHits *prometheus.CounterVec
	duration  *prometheus.HistogramVec
	responses *prometheus.CounterVec
	reloads   *prometheus.CounterVec
}

func newMetrics(s *Server) *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), checkCollector{s})
	m.decisions = m.counter("pep_decisions_total", "Verdicts on requests.", "app", "verdict")
	m.cacheHits = m.counter("pep_decision_cache_hits_total", "Verdicts whose decision came from a cache.", "app")
	m.responses = m.counter("pep_responses_total", "Answers to proxied requests, by class of status.", "app", "class")
	m.reloads = m.counter("pep_reloads_total", "Reloads of the configuration.", "result")
	m.reloads.WithLabelValues("success")
	m.reloads.WithLabelValues("failure")
	with := promauto.With(m.registry)
	m.duration = with.NewHistogramVec(prometheus.HistogramOpts{
		Name: "pep_decision_duration_seconds", Help: "Time from request to verdict.",
		Buckets: []float64{5e-6, 25e-6, 1e-4, 5e-4, .0025, .01, .05, .25, 1, 5},
	}, []string{"app"})
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "pep_requests_in_flight", Help: "Requests and streams under way."},
		func() float64 { return float64(s.active.Load()) })
	with.NewGauge(prometheus.GaugeOpts{
		Name: "pep_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": s.o.Version},
	}).Set(1)
	return m
}

func (m *metrics) counter(name, help string, labels ...string) *prometheus.CounterVec {
	return promauto.With(m.registry).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
}

// countDecisions looks the app's series up once, and not for each request.
func (m *metrics) countDecisions(app string) func(outcome enforcer.Outcome, cached bool, took time.Duration) {
	var verdicts [enforcer.Unavailable + 1]prometheus.Counter
	for outcome := range verdicts {
		verdicts[outcome] = m.decisions.WithLabelValues(app, enforcer.Outcome(outcome).String())
	}
	hits, duration := m.cacheHits.WithLabelValues(app), m.duration.WithLabelValues(app)
	return func(outcome enforcer.Outcome, cached bool, took time.Duration) {
		verdicts[outcome].Inc()
		duration.Observe(took.Seconds())
		if cached {
			hits.Inc()
		}
	}
}

func (m *metrics) countResponses(app string, next http.Handler) http.Handler {
	classes := &statusClasses{}
	for i, class := range []string{"2xx", "3xx", "4xx", "5xx"} {
		classes[i] = m.responses.WithLabelValues(app, class)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(&countingWriter{w, classes}, r)
	})
}

type statusClasses [4]prometheus.Counter

type countingWriter struct {
	http.ResponseWriter
	classes *statusClasses
}

func (w *countingWriter) WriteHeader(status int) {
	if status >= http.StatusOK {
		w.classes[min(status/100-2, len(w.classes)-1)].Inc()
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *countingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// A checkCollector reports the checks of the generation in force.
type checkCollector struct{ server *Server }

func (checkCollector) describe() *prometheus.Desc {
	return prometheus.NewDesc("pep_ready", "1 if a part that an app depends on is ready.", []string{"app", "part"}, nil)
}

func (c checkCollector) Describe(out chan<- *prometheus.Desc) { out <- c.describe() }

func (c checkCollector) Collect(out chan<- prometheus.Metric) {
	for _, a := range c.server.current.Load().apps {
		for _, check := range a.checks {
			var ready float64
			if check.ready() == nil {
				ready = 1
			}
			out <- prometheus.MustNewConstMetric(c.describe(), prometheus.GaugeValue, ready, a.cfg.Name, check.name)
		}
	}
}
