package authz

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A timeField ties a key of a time policy's Config to a field of the rule.
type timeField struct {
	key             string
	limits          **pdp.Range
	lowest, highest int
}

func timeFields(r *pdp.TimeRule) []timeField {
	return []timeField{
		{"year", &r.Year, 0, 9999}, {"month", &r.Month, 1, 12}, {"dayMonth", &r.DayOfMonth, 1, 31},
		{"hour", &r.Hour, 0, 23}, {"minute", &r.Minute, 0, 59},
	}
}

func timeRule(config Config) (pdp.Rule, error) {
	rule := pdp.TimeRule{NotBefore: normalDate(config["nbf"]), NotAfter: normalDate(config["noa"])}
	for _, f := range timeFields(&rule) {
		first, ok := config[f.key]
		if !ok {
			continue
		}
		last, ok := config[f.key+"End"]
		if !ok {
			last = first
		}
		from, fromErr := strconv.Atoi(first)
		to, toErr := strconv.Atoi(last)
		if fromErr != nil || toErr != nil {
			return nil, fmt.Errorf("its %s, from %q to %q, is not in numbers", f.key, first, last)
		}
		// Keycloak takes any number, such as an hourEnd of 24.
		if from > f.highest || to < f.lowest {
			from, to = f.highest, f.lowest
		}
		*f.limits = &pdp.Range{From: max(from, f.lowest), To: min(to, f.highest)}
	}
	return rule, nil
}

var lenientDate = regexp.MustCompile(`^\s*(\d{4})-(\d\d?)-(\d\d?) +(\d\d?):(\d\d?):(\d\d?)\s*$`)

// normalDate rewrites what Keycloak reads leniently, such as 2030-1-31 24:00:00.
func normalDate(text string) string {
	match := lenientDate.FindStringSubmatch(text)
	if match == nil {
		return strings.TrimSpace(text)
	}
	var n [6]int
	for i := range n {
		n[i], _ = strconv.Atoi(match[i+1]) // digits
	}
	return time.Date(n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], 0, time.UTC).Format(time.DateTime)
}

func timeConfig(rule pdp.TimeRule) Config {
	config := Config{}
	for key, text := range map[string]string{"nbf": rule.NotBefore, "noa": rule.NotAfter} {
		if text != "" {
			config[key] = text
		}
	}
	for _, f := range timeFields(&rule) {
		if limits := *f.limits; limits != nil {
			config[f.key], config[f.key+"End"] = strconv.Itoa(limits.From), strconv.Itoa(limits.To)
		}
	}
	return config
}
