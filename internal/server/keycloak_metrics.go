package server

import (
	"errors"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pep-proxy/pep-proxy/internal/config"
)

// keycloakMetrics count the calls to Keycloak, and report the status of each app's keycloakPart.
type keycloakMetrics struct {
	server   *Server
	calls    *prometheus.CounterVec
	duration *prometheus.HistogramVec

	resources, read, referred, decisions, samples *prometheus.Desc
}

// keycloakMetrics registers them for the first app that needs them.
func (s *Server) keycloakMetrics() *keycloakMetrics {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(name, help, append([]string{"app"}, labels...), nil)
	}
	m := &keycloakMetrics{
		server: s,
		calls: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "pep_keycloak_calls_total", Help: "Calls to Keycloak, by class of status.",
		}, []string{"app", "kind", "status"}),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "pep_keycloak_call_duration_seconds", Help: "Duration of calls to Keycloak.",
			Buckets: []float64{.0025, .01, .05, .25, 1, 5},
		}, []string{"app", "kind"}),
		resources: describe("pep_keycloak_resources", "Resources that were read from Keycloak."),
		read:      describe("pep_keycloak_read_timestamp_seconds", "When the resources or the mirror in use were read."),
		referred:  describe("pep_mirror_referred_resources", "Resources that the mirror leaves to Keycloak."),
		decisions: describe("pep_mirror_decisions_total", "Decisions of an app with a mirror, by who made them.", "by"),
		samples:   describe("pep_mirror_samples_total", "Decisions of the mirror that were checked against Keycloak.", "result"),
	}
	if already, ok := errors.AsType[prometheus.AlreadyRegisteredError](s.metrics.registry.Register(m)); ok {
		m, _ = already.ExistingCollector.(*keycloakMetrics)
	}
	return m
}

func (m *keycloakMetrics) observer(app string) func(kind string, status int, took time.Duration) {
	return func(kind string, status int, took time.Duration) {
		class := "none"
		if status != 0 {
			class = strconv.Itoa(status/100) + "xx"
		}
		m.calls.WithLabelValues(app, kind, class).Inc()
		m.duration.WithLabelValues(app, kind).Observe(took.Seconds())
	}
}

func (m *keycloakMetrics) Describe(out chan<- *prometheus.Desc) {
	m.calls.Describe(out)
	m.duration.Describe(out)
	for _, d := range []*prometheus.Desc{m.resources, m.read, m.referred, m.decisions, m.samples} {
		out <- d
	}
}

func (m *keycloakMetrics) Collect(out chan<- prometheus.Metric) {
	m.calls.Collect(out)
	m.duration.Collect(out)
	for _, a := range m.server.current.Load().apps {
		if a.keycloak == nil {
			continue
		}
		s := a.keycloak.status()
		gauge := func(d *prometheus.Desc, value int64) {
			out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, float64(value), a.cfg.Name)
		}
		counter := func(d *prometheus.Desc, value uint64, label string) {
			out <- prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(value), a.cfg.Name, label)
		}
		gauge(m.resources, int64(s.Resources))
		gauge(m.read, max(s.Read.Unix(), 0))
		if a.cfg.Decisions == config.Mirror {
			gauge(m.referred, int64(len(s.Referrals)))
			counter(m.decisions, s.Local, "mirror")
			counter(m.decisions, s.Referred, "keycloak")
			counter(m.samples, s.Agreed, "agreed")
			counter(m.samples, s.Disagreed, "disagreed")
		}
	}
}
