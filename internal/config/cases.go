package config

import (
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

// A Case is one row of a user's table of expected verdicts, for one caller.
type Case struct {
	// At tells the row's place, and describes it.
	At             Problem
	Method, Target string
	// Claims is a JSON object. With neither it nor Token, the caller is anonymous.
	Claims  []byte
	Token   string
	Headers map[string][]string
	Body    string
	Address netip.Addr
	Time    string
	App     string

	// Expect is an outcome's word, or an HTTP status.
	Expect string
	// Resource and Permission, if set, are expected too.
	Resource, Permission string
}

type casesForm struct {
	Identities map[string]jsonObject `yaml:"identities"`
	Cases      []caseForm            `yaml:"cases" config:"required,nonempty,short"`
}

type caseForm struct {
	Name       string              `yaml:"name"`
	Request    string              `yaml:"request" config:"required"`
	As         []string            `yaml:"as" config:"nonempty"`
	Claims     jsonObject          `yaml:"claims"`
	Token      string              `yaml:"token" config:"secret,nonempty"`
	Headers    map[string][]string `yaml:"headers" config:"blanks"`
	Body       string              `yaml:"body"`
	Address    netip.Addr          `yaml:"address"`
	Time       string              `yaml:"time" config:"nonempty"`
	App        string              `yaml:"app" config:"nonempty"`
	Expect     expectation         `yaml:"expect" config:"required"`
	Resource   string              `yaml:"resource" config:"nonempty"`
	Permission string              `yaml:"permission" config:"nonempty"`
	origin
}

func (*caseForm) naming() (kind, key string) { return "case", "request" }

func (f *caseForm) Validate(report func(key, problem string)) {
	if len(strings.Fields(f.Request)) != 2 {
		report("request", "must be a method and a URL, as in GET /album/1")
	}
	if f.As != nil && f.Claims != nil || f.Token != "" && (f.As != nil || f.Claims != nil) {
		report("", "give only one of as, claims and token")
	}
}

type expectation string

func (e *expectation) decode(l *loader, p place) {
	if status, err := strconv.Atoi(p.node.Value); p.node.Kind == yaml.ScalarNode && err == nil && status >= 200 && status < 600 {
		*e = expectation(strconv.Itoa(status))
		return
	}
	words := convert([]enforcer.Outcome{
		enforcer.Allowed, enforcer.Denied, enforcer.Unauthenticated, enforcer.Observed, enforcer.Malformed, enforcer.Unavailable,
	}, enforcer.Outcome.String)
	l.decode(p, (*string)(e), traits{enum: words})
}

// anonymous is the caller that every table has.
const anonymous = "anonymous"

// LoadCases reads tables of expected verdicts.
func LoadCases(files []string, o Options) ([]Case, error) {
	l := newLoader(o)
	var cases []Case
	for _, file := range files {
		root, ok := l.parseFile(file)
		if !ok {
			continue
		}
		var table casesForm
		l.decode(root.filter(notExtension), &table, traits{})
		if _, ok := table.Identities[anonymous]; ok {
			l.fail(root.at("identities."+anonymous), "is the name for a request without a token; choose another")
		}
		for i := range table.Cases {
			cases = append(cases, l.cases(&table.Cases[i], table.Identities)...)
		}
	}
	if _, err := l.result(); err != nil {
		return nil, err
	}
	return cases, nil
}

// cases returns a row's case for each of its callers.
func (l *loader) cases(f *caseForm, identities map[string]jsonObject) []Case {
	request := strings.Fields(f.Request)
	if len(request) != 2 {
		return nil
	}
	caseAs := func(caller string, claims []byte) Case {
		title := strings.Join(request, " ")
		if caller != "" {
			title += " as " + caller
		}
		if f.Name != "" {
			title = f.Name + " (" + title + ")"
		}
		return Case{
			At:     place{file: f.file, node: f.node}.problem(title),
			Method: request[0], Target: request[1], Claims: claims, Token: f.Token,
			Headers: f.Headers, Body: f.Body, Address: f.Address, Time: f.Time, App: f.App,
			Expect: string(f.Expect), Resource: f.Resource, Permission: f.Permission,
		}
	}
	if f.As == nil {
		return []Case{caseAs("", f.Claims)}
	}
	return convert(f.As, func(name string) Case {
		claims, known := identities[name]
		if !known && name != anonymous && f.sound("as") {
			names := append(slices.Sorted(maps.Keys(identities)), anonymous)
			l.fail(f.at("as").element(name), "no identity is named %s%s", quote(name), l.didYouMean(name, names))
		}
		return caseAs(name, claims)
	})
}
