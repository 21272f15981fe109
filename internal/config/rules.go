package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A ruleForm holds the keys of one policy type.
type ruleForm interface{ rule() pdp.Rule }

// builtinForms returns an empty form of each built-in type.
func builtinForms() []ruleForm {
	return []ruleForm{
		&roleForm{}, &userForm{}, &groupForm{}, &clientForm{}, &clientScopeForm{}, &regexForm{}, &timeForm{},
		&aggregateForm{}, &scriptForm{}, &ownerForm{}, &networkForm{}, &attributeForm{}, &unsupportedForm{},
	}
}

func ruleFormOf(rule pdp.Rule) ruleForm {
	switch r := rule.(type) {
	case pdp.RoleRule:
		return &roleForm{convert(r.Roles, func(r pdp.Role) roleEntry { return roleEntry(r) })}
	case pdp.UserRule:
		if len(r.Users)+len(r.Subjects) == 0 {
			return &userForm{Users: []string{}}
		}
		return &userForm{r.Users, r.Subjects}
	case pdp.GroupRule:
		return &groupForm{convert(r.Groups, func(g pdp.Group) groupEntry { return groupEntry(g) }), r.Claim}
	case pdp.ClientRule:
		return &clientForm{r.Clients}
	case pdp.ClientScopeRule:
		return &clientScopeForm{convert(r.Scopes, func(s pdp.ClientScope) clientScopeEntry { return clientScopeEntry(s) })}
	case pdp.RegexRule:
		if r.Context {
			return &regexForm{Context: r.Claim, Pattern: r.Pattern}
		}
		return &regexForm{Claim: r.Claim, Pattern: r.Pattern}
	case pdp.TimeRule:
		return &timeForm{
			r.NotBefore, r.NotAfter,
			(*span)(r.Year), (*span)(r.Month), (*span)(r.DayOfMonth), (*span)(r.Hour), (*span)(r.Minute), r.TimeZone,
		}
	case pdp.AggregateRule:
		return &aggregateForm{r.Policies, r.Strategy}
	case pdp.ScriptRule:
		// A block of text can hold neither CRLF nor blank lines at its end.
		return &scriptForm{Code: strings.TrimRight(strings.ReplaceAll(r.Code, "\r\n", "\n"), "\n") + "\n"}
	case pdp.OwnerRule:
		return &ownerForm{}
	case pdp.NetworkRule:
		return &networkForm{r.Ranges}
	case pdp.AttributeRule:
		return &attributeForm{operand(r.Left), r.Operator, operand(r.Right)}
	case pdp.CustomRule:
		return &customForm{r.Kind, jsonObject(r.Settings)}
	case pdp.UnsupportedRule:
		return &unsupportedForm{r.Kind, r.Reason}
	}
	return &unsupportedForm{Kind: rule.Type(), Reason: "it has no YAML form"}
}

type roleForm struct {
	Roles []roleEntry `yaml:"roles" config:"required"`
}

type roleEntry struct {
	Name     string `yaml:"name" config:"required,short"`
	Client   string `yaml:"client" config:"nonempty"`
	Required bool   `yaml:"required"`
}

func (f *roleForm) rule() pdp.Rule {
	return pdp.RoleRule{Roles: convert(f.Roles, func(r roleEntry) pdp.Role { return pdp.Role(r) })}
}

type userForm struct {
	Users    []string `yaml:"users"`
	Subjects []string `yaml:"subjects"`
}

func (f *userForm) rule() pdp.Rule { return pdp.UserRule(*f) }

func (f *userForm) Validate(report func(key, problem string)) {
	if f.Users == nil && f.Subjects == nil {
		report("users", "is needed, or else subjects")
	}
}

type groupForm struct {
	Groups []groupEntry `yaml:"groups" config:"required"`
	Claim  string       `yaml:"claim" config:"nonempty"`
}

type groupEntry struct {
	Path           string `yaml:"path" config:"required,short"`
	ExtendChildren bool   `yaml:"extend-children"`
}

func (f *groupForm) rule() pdp.Rule {
	return pdp.GroupRule{Groups: convert(f.Groups, func(g groupEntry) pdp.Group { return pdp.Group(g) }), Claim: f.Claim}
}

type clientForm struct {
	Clients []string `yaml:"clients" config:"required"`
}

func (f *clientForm) rule() pdp.Rule { return pdp.ClientRule(*f) }

type clientScopeForm struct {
	Scopes []clientScopeEntry `yaml:"scopes" config:"required"`
}

type clientScopeEntry struct {
	Name     string `yaml:"name" config:"required,short"`
	Required bool   `yaml:"required"`
}

func (f *clientScopeForm) rule() pdp.Rule {
	return pdp.ClientScopeRule{Scopes: convert(f.Scopes, func(s clientScopeEntry) pdp.ClientScope { return pdp.ClientScope(s) })}
}

type regexForm struct {
	Claim   string `yaml:"claim" config:"nonempty"`
	Context string `yaml:"context" config:"nonempty"`
	Pattern string `yaml:"pattern" config:"required,verbatim"`
}

func (f *regexForm) rule() pdp.Rule {
	return pdp.RegexRule{Claim: f.Claim + f.Context, Pattern: f.Pattern, Context: f.Context != ""}
}

func (f *regexForm) Validate(report func(key, problem string)) {
	if (f.Claim == "") == (f.Context == "") {
		report("claim", "give either claim, for a claim of the token, or context, for a context attribute")
	}
}

type timeForm struct {
	NotBefore  string `yaml:"not-before" config:"nonempty"`
	NotAfter   string `yaml:"not-after" config:"nonempty"`
	Year       *span  `yaml:"year"`
	Month      *span  `yaml:"month"`
	DayOfMonth *span  `yaml:"day-of-month"`
	Hour       *span  `yaml:"hour"`
	Minute     *span  `yaml:"minute"`
	TimeZone   string `yaml:"time-zone" config:"nonempty"`
}

func (f *timeForm) rule() pdp.Rule {
	return pdp.TimeRule{
		NotBefore: f.NotBefore, NotAfter: f.NotAfter, TimeZone: f.TimeZone,
		Year: (*pdp.Range)(f.Year), Month: (*pdp.Range)(f.Month), DayOfMonth: (*pdp.Range)(f.DayOfMonth),
		Hour: (*pdp.Range)(f.Hour), Minute: (*pdp.Range)(f.Minute),
	}
}

// A span is written 9, or 9-17.
type span pdp.Range

var spanForm = regexp.MustCompile(`^\s*(-?\d+)\s*(?:[-–]\s*(-?\d+)\s*)?$`)

func (s *span) UnmarshalText(text []byte) error {
	m := spanForm.FindStringSubmatch(string(text))
	if m == nil {
		return errors.New("write a number such as 9, or a range such as 9-17")
	}
	if m[2] == "" {
		m[2] = m[1]
	}
	from, errFrom := strconv.Atoi(m[1])
	to, errTo := strconv.Atoi(m[2])
	if errFrom != nil || errTo != nil {
		return errors.New("the number is too large")
	}
	*s = span{from, to}
	return nil
}

func (s *span) String() string {
	if s.From == s.To {
		return strconv.Itoa(s.From)
	}
	return fmt.Sprintf("%d-%d", s.From, s.To)
}

type aggregateForm struct {
	Policies []string     `yaml:"policies" config:"required"`
	Strategy pdp.Strategy `yaml:"strategy" config:"enum=unanimous|affirmative|consensus"`
}

func (f *aggregateForm) rule() pdp.Rule { return pdp.AggregateRule(*f) }

type scriptForm struct {
	Code string `yaml:"code" config:"verbatim"`
	File string `yaml:"file" config:"nonempty"`
}

func (f *scriptForm) rule() pdp.Rule { return pdp.ScriptRule(*f) }

func (f *scriptForm) Validate(report func(key, problem string)) {
	if (f.Code == "") == (f.File == "") {
		report("code", "give either code, or file, the name of a file that holds it")
	}
}

// load reads the code of a script that is in a file.
func (f *scriptForm) load(l *loader, policy place) bool {
	if f.File == "" {
		return true
	}
	f.File = resolve(policy.file, f.File)
	code, ok := l.readFor(policy.at("file"), f.File, asScript)
	f.Code = string(code)
	return ok
}

type ownerForm struct{}

func (*ownerForm) rule() pdp.Rule { return pdp.OwnerRule{} }

type networkForm struct {
	Ranges []string `yaml:"ranges" config:"required,nonempty"`
}

func (f *networkForm) rule() pdp.Rule { return pdp.NetworkRule(*f) }

type attributeForm struct {
	Left     operand      `yaml:"left" config:"required"`
	Operator pdp.Operator `yaml:"operator" config:"enum=equals|not-equals|in|contains|intersects|starts-with|ends-with|less-than|at-most|greater-than|at-least|exists"`
	Right    operand      `yaml:"right"`
}

type operand struct {
	Claim    string   `yaml:"claim" config:"nonempty"`
	Context  string   `yaml:"context" config:"nonempty"`
	Path     string   `yaml:"path" config:"nonempty"`
	Resource string   `yaml:"resource" config:"nonempty"`
	Values   []string `yaml:"values" config:"nonempty,short"`
}

func (f *attributeForm) rule() pdp.Rule {
	return pdp.AttributeRule{Left: pdp.Operand(f.Left), Operator: f.Operator, Right: pdp.Operand(f.Right)}
}

func (f *attributeForm) Validate(report func(key, problem string)) {
	// `left: department` reads as a claim, but would compare the word itself.
	if f.Left.Values != nil && (f.Right.Values != nil || f.Operator == pdp.Exists) {
		report("left", "is a constant, so the outcome never changes; write {claim: …}, {context: …}, {path: …} or {resource: …}")
	}
}

type unsupportedForm struct {
	Kind   string `yaml:"kind"`
	Reason string `yaml:"reason"`
}

func (f *unsupportedForm) rule() pdp.Rule { return pdp.UnsupportedRule(*f) }

type customForm struct {
	kind     string
	Settings jsonObject `yaml:"settings"`
}

func (f *customForm) rule() pdp.Rule {
	return pdp.CustomRule{Kind: f.kind, Settings: pdp.Settings(f.Settings)}
}
