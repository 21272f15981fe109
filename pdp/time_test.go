package pdp_test

import (
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func utc(t testing.TB, text string) time.Time {
	t.Helper()
	if text == "" {
		return time.Time{}
	}
	at, err := time.Parse(time.DateTime, text)
	if err != nil {
		t.Fatal(err)
	}
	return at
}

func TestTimeRule(t *testing.T) {
	window := pdp.TimeRule{NotBefore: "2030-01-01", NotAfter: "2030-01-31 12:00:00"}
	office := pdp.TimeRule{Hour: &pdp.Range{From: 9, To: 17}}
	paris := pdp.TimeRule{Hour: office.Hour, TimeZone: "Europe/Paris"}
	for _, c := range []struct {
		rule       pdp.TimeRule
		now, until string
		granted    bool
	}{
		{pdp.TimeRule{}, "2030-01-01 00:00:00", "", true},
		{window, "2029-12-31 23:59:59", "2030-01-01 00:00:00", false},
		{window, "2030-01-01 00:00:00", "2030-01-31 12:00:01", true},
		{window, "2030-01-31 12:00:00.9", "2030-01-31 12:00:01", true},
		{window, "2030-01-31 12:00:01", "", false},
		{office, "2030-01-01 17:59:59", "2030-01-01 18:00:00", true},
		{office, "2030-01-01 18:00:00", "2030-01-02 09:00:00", false},
		{pdp.TimeRule{Hour: office.Hour, Minute: &pdp.Range{To: 30}}, "2030-01-01 10:31:00", "2030-01-01 11:00:00", false},
		{pdp.TimeRule{DayOfMonth: &pdp.Range{From: 31, To: 31}}, "2030-02-01 00:00:00", "2030-03-31 00:00:00", false},
		{pdp.TimeRule{Month: &pdp.Range{From: 12, To: 12}}, "2030-12-05 00:00:00", "2031-01-01 00:00:00", true},
		{paris, "2030-01-01 08:00:00", "2030-01-01 17:00:00", true},
		{paris, "2030-03-30 20:00:00", "2030-03-31 01:00:00", false}, // summer time begins
		{paris, "2030-03-31 01:00:00", "2030-03-31 07:00:00", false},
		{pdp.TimeRule{NotBefore: "2030-03-31 02:30:00", TimeZone: "Europe/Paris"}, "2030-03-01 00:00:00", "2030-03-31 01:30:00", false},
		{pdp.TimeRule{NotBefore: "2030-10-27 02:30:00", TimeZone: "Europe/Paris"}, "2030-03-01 00:00:00", "2030-10-27 01:30:00", false},
	} {
		d := decide(t, compile(t, guarded(pdp.Policy{Name: "p", Rule: c.rule})), pdp.Request{Time: utc(t, c.now)})
		if d.Granted != c.granted || !d.Until.Equal(utc(t, c.until)) || d.Volatile {
			t.Errorf("%+v at %s: got %+v, want %t until %s", c.rule, c.now, d, c.granted, c.until)
		}
	}
}

func TestContextGivesTheTime(t *testing.T) {
	m := guarded(pdp.Policy{Name: "p", Rule: pdp.TimeRule{Hour: &pdp.Range{From: 9, To: 9}}})
	m.TimeZone = "Asia/Tokyo"
	r := pdp.Request{Time: utc(t, "2030-01-01 12:00:00"), Context: attributes{"kc.time.date_time": {"2030-01-01 09:00:00"}}}
	if d := decide(t, compile(t, m), r); !d.Granted || !d.Until.IsZero() {
		t.Errorf("got %+v", d)
	}
	if got := effect(t, pdp.TimeRule{}, pdp.Request{Context: attributes{"kc.time.date_time": {"soon"}}}); got != pdp.Failed {
		t.Errorf("a time that cannot be read gives %s", got)
	}
}

func TestDecisionHoldsUntilItsUntil(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		limits := func(name string, lowest, highest int) *pdp.Range {
			if rapid.IntRange(0, 2).Draw(rt, name) > 0 {
				return nil
			}
			value := rapid.IntRange(lowest, highest)
			return &pdp.Range{From: value.Draw(rt, "from"), To: value.Draw(rt, "to")}
		}
		bound := rapid.SampledFrom([]string{"", "", "2030-03-31 02:30:00", "2030-10-06 02:15:00", "2030-10-27"})
		e := compile(t, guarded(pdp.Policy{Name: "p", Rule: pdp.TimeRule{
			NotBefore: bound.Draw(rt, "notBefore"), NotAfter: bound.Draw(rt, "notAfter"),
			Year: limits("year", 2029, 2031), Month: limits("month", 1, 12), DayOfMonth: limits("day", 1, 31),
			Hour: limits("hour", 0, 23), Minute: limits("minute", 0, 59),
			TimeZone: rapid.SampledFrom([]string{"", "Europe/Paris", "Australia/Lord_Howe", "Asia/Kathmandu"}).Draw(rt, "zone"),
		}}))
		day := rapid.SampledFrom([]string{"2029-12-31", "2030-03-30", "2030-04-06", "2030-10-05", "2030-10-26"}).Draw(rt, "day")
		now := utc(t, day+" 00:00:00").Add(time.Duration(rapid.Int64Range(0, int64(48*time.Hour)).Draw(rt, "offset")))
		r := pdp.Request{Identity: identity(t, alice, pdp.IdentityOptions{}), Resource: e.Resources()[0], Time: now}
		d := e.Decide(t.Context(), r)
		until := d.Until
		if until.IsZero() {
			until = now.AddDate(2, 0, 0)
		}
		if !until.After(now) {
			rt.Fatalf("at %s it holds until %s", now, until)
		}
		step := until.Sub(now)/200 + 1
		for r.Time = until.Add(-1); r.Time.After(now); r.Time = r.Time.Add(-step) {
			if e.Decide(t.Context(), r).Granted != d.Granted {
				rt.Fatalf("at %s: %+v, but it has flipped at %s", now, d, r.Time)
			}
		}
	})
}

func TestWhatEndsCaching(t *testing.T) {
	now := utc(t, "2030-01-01 10:00:00.25")
	for name, c := range map[string]struct {
		rule            pdp.Rule
		ticks, volatile bool
	}{
		"role":              {rule: roles()},
		"plain script":      {rule: js(`new Date(0); $evaluation.context.attributes.toMap().get('kc.realm.name')`)},
		"script on time":    {rule: js(`$evaluation.context.attributes.getValue('kc.time.date_time')`), ticks: true},
		"script on all":     {rule: js(`String($evaluation.context.attributes.toMap())`), ticks: true},
		"attribute on time": {rule: pdp.AttributeRule{Left: pdp.Operand{Context: "kc.time.date_time"}, Operator: pdp.Exists}, ticks: true},
		"regex on time":     {rule: pdp.RegexRule{Claim: `kc\.time\.date_time.x`, Context: true}, ticks: true},
		"new Date":          {rule: js(`new Date()`), volatile: true},
		"Date()":            {rule: js(`Date()`), volatile: true},
		"Date.now":          {rule: js(`Date.now(); throw 1`), volatile: true},
		"Math.random":       {rule: js(`Math.random()`), volatile: true},
	} {
		var until time.Time
		if c.ticks {
			until = utc(t, "2030-01-01 10:00:01")
		}
		d := decide(t, compile(t, guarded(pdp.Policy{Name: "p", Rule: c.rule})), pdp.Request{Time: now})
		if !d.Until.Equal(until) || d.Volatile != c.volatile {
			t.Errorf("%s: got %+v", name, d)
		}
	}
}
