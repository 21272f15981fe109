package pdp

import (
	"fmt"
	"strings"
	"time"
)

type timeCondition struct {
	zone                *time.Location
	notBefore, notAfter *time.Time
	fields              []timeField
}

// A timeField limits one part of the wall clock. A wall clock is held as a time in UTC.
type timeField struct {
	Range
	read func(wall time.Time) int
	// next returns the start of the field's next value.
	next func(wall time.Time) time.Time
	// round bounds the steps that flip takes: enough for every value, or one year.
	round int
}

func (r TimeRule) compile(c *compiler) condition {
	t := &timeCondition{zone: c.engine.zone}
	if r.TimeZone != "" {
		t.zone = c.zone(r.TimeZone)
	}
	t.notBefore, t.notAfter = c.bound("NotBefore", r.NotBefore, t.zone), c.bound("NotAfter", r.NotAfter, t.zone)

	add := func(field, name string, limits *Range, lowest, highest int, f timeField) {
		if limits == nil {
			return
		}
		if min(limits.From, limits.To) < lowest || max(limits.From, limits.To) > highest {
			c.fault(field, "", "the %s must be from %d to %d", name, lowest, highest)
		}
		if f.Range = *limits; f.From > lowest || f.To < highest {
			t.fields = append(t.fields, f)
		}
	}
	every := func(d time.Duration) func(time.Time) time.Time {
		return func(wall time.Time) time.Time { return wall.Truncate(d).Add(d) }
	}
	month := func(wall time.Time) int { return int(wall.Month()) }
	add("Year", "year", r.Year, 0, 9999, timeField{read: time.Time.Year, next: nextYear, round: 1})
	add("Month", "month", r.Month, 1, 12, timeField{read: month, next: nextMonth, round: 12})
	add("DayOfMonth", "day of the month", r.DayOfMonth, 1, 31, timeField{read: time.Time.Day, next: every(24 * time.Hour), round: 62})
	add("Hour", "hour", r.Hour, 0, 23, timeField{read: time.Time.Hour, next: every(time.Hour), round: 24})
	add("Minute", "minute", r.Minute, 0, 59, timeField{read: time.Time.Minute, next: every(time.Minute), round: 60})
	return t
}

func nextYear(wall time.Time) time.Time {
	return time.Date(wall.Year()+1, time.January, 1, 0, 0, 0, 0, time.UTC)
}

func nextMonth(wall time.Time) time.Time {
	return time.Date(wall.Year(), wall.Month()+1, 1, 0, 0, 0, 0, time.UTC)
}

func (c *compiler) bound(field, text string, zone *time.Location) *time.Time {
	if text == "" {
		return nil
	}
	for _, layout := range []string{time.DateTime, time.DateOnly} {
		if wall, err := time.Parse(layout, strings.TrimSpace(text)); err == nil {
			return new(instant(wall, zone))
		}
	}
	c.fault(field, text, "%q is neither of the form %q nor a date such as %q", text, time.DateTime, time.DateOnly)
	return nil
}

// instant places a wall clock in a zone as Java does: one that occurs twice is
// the later, and one that is skipped is read by the offset before the gap.
func instant(wall time.Time, zone *time.Location) time.Time {
	const day = 24 * time.Hour
	at := func(reference time.Time) time.Time {
		_, offset := reference.In(zone).Zone()
		return wall.Truncate(time.Second).Add(-time.Duration(offset) * time.Second).In(zone)
	}
	if later := at(wall.Add(day)); later.Equal(at(later)) {
		return later
	}
	return at(wall.Add(-day))
}

func (c *timeCondition) test(e *evaluation) (vote, error) {
	now, fixed, err := e.moment()
	if err != nil {
		return deny, err
	}
	holds, until := c.at(now.In(c.zone))
	if !fixed {
		e.expire(until)
	}
	return voteOf(holds), nil
}

// at says whether the condition holds, and until when that is sure to be so; zero for ever.
func (c *timeCondition) at(now time.Time) (bool, time.Time) {
	switch {
	case c.notAfter != nil && now.After(*c.notAfter):
		return false, time.Time{}
	case c.notBefore != nil && now.Before(*c.notBefore):
		return false, *c.notBefore
	}
	_, seconds := now.Zone()
	offset := time.Duration(seconds) * time.Second
	wall := now.UTC().Add(offset)

	// It holds until the first field fails, or fails until the last failing one holds.
	var firstEnd, lastStart time.Time
	for _, f := range c.fields {
		flip := f.flip(wall).Add(-offset)
		if !f.holds(wall) && flip.After(lastStart) {
			lastStart = flip
		}
		firstEnd = earlier(firstEnd, flip)
	}
	holds, until := lastStart.IsZero(), lastStart
	if holds {
		until = firstEnd
		if c.notAfter != nil {
			until = earlier(until, c.notAfter.Add(time.Second))
		}
	}
	if _, shift := now.ZoneBounds(); len(c.fields) > 0 {
		until = earlier(until, shift)
	}
	return holds, until
}

func (f timeField) holds(wall time.Time) bool {
	value := f.read(wall)
	return f.From <= value && value <= f.To
}

// flip returns the next wall clock at which holds changes, or one that is a full round away.
func (f timeField) flip(wall time.Time) time.Time {
	now := f.holds(wall)
	for range f.round {
		if wall = f.next(wall); f.holds(wall) != now {
			break
		}
	}
	return wall
}

// earlier takes the zero time for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func (c *timeCondition) reason(e *evaluation, _ vote) string {
	now, _, _ := e.moment() // test has seen the error
	return fmt.Sprintf("it is %s in %s", now.In(c.zone).Format(time.DateTime), c.zone)
}
