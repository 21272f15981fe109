package authz

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// locate words an error in decoding data, with the line of a syntax error.
func locate(data []byte, err error) error {
	e, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return errors.New(plainly(err))
	}
	before := data[:min(len(data), int(e.Offset))]
	return fmt.Errorf("line %d: this is not valid JSON: %w", 1+bytes.Count(before, []byte("\n")), err)
}

// plainly words an error without the names of Go's types.
func plainly(err error) string {
	e, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return strings.TrimPrefix(err.Error(), "json: ")
	}
	kinds := map[reflect.Kind]string{reflect.String: "a string", reflect.Bool: "true or false", reflect.Slice: "a list"}
	return fmt.Sprintf("%s must be %s, not a JSON %s",
		cmp.Or(e.Field, "the value"), cmp.Or(kinds[e.Type.Kind()], "an object"), e.Value)
}

func strictly(data []byte, v any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	return d.Decode(v)
}

// A flag is a boolean that, as in Keycloak, may be written as a string.
type flag bool

func (f *flag) UnmarshalJSON(data []byte) error {
	if text := string(data); text == `"true"` || text == `"false"` {
		data = data[1 : len(data)-1]
	}
	return json.Unmarshal(data, (*bool)(f))
}

func decodeSettings(data []byte) (Settings, error) {
	var s Settings
	// Most files pass at once; the others are read again, for what is harmless and for the place of what is not.
	if strictly(data, &s) == nil && !reflect.ValueOf(s).IsZero() {
		return s, nil
	}
	s = Settings{}
	if err := json.Unmarshal(data, &s); err != nil {
		return s, errors.New(plainly(err))
	}
	return s, unknownFields(data)
}

// unknownFields refuses, as Keycloak does, a field that would otherwise be
// dropped unseen: a misspelt "logic" turns a policy round.
func unknownFields(settings []byte) error {
	type object = map[string]json.RawMessage
	var top object
	var lists struct{ Resources, Policies []object }
	if err := cmp.Or(json.Unmarshal(settings, &top), json.Unmarshal(settings, &lists)); err != nil {
		return errors.New(plainly(err))
	}
	if len(top) == 0 {
		return errors.New("the authorization settings are empty")
	}
	var errs []error
	check := func(item string, o object, t reflect.Type, ignored ...string) {
		for field := range t.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			ignored = append(ignored, name)
		}
		for _, key := range slices.Sorted(maps.Keys(o)) {
			if !slices.Contains(ignored, key) {
				errs = append(errs, fmt.Errorf("%s: Keycloak's format has no field %q", item, key))
			}
		}
	}
	check("the authorization settings", top, reflect.TypeFor[Settings](), "name", "authorizationSchema")
	for _, r := range lists.Resources {
		check("resource "+string(r["name"]), r, reflect.TypeFor[Resource](), "typedScopes", "policies")
	}
	for _, p := range lists.Policies {
		check("policy "+string(p["name"]), p, reflect.TypeFor[Policy](), "owner", "resourceType", "resourcesData", "scopesData")
	}
	return errors.Join(errs...)
}
