package uma

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A call is one request to an endpoint.
type call struct {
	*http.Request
	w   http.ResponseWriter
	app Surroundings

	// The rest is set once the caller is known. user is nil for the app itself.
	user  *pdp.Identity
	index *index
}

// owner returns the caller as the owner of a resource.
func (c *call) owner() string {
	if c.user == nil {
		return ""
	}
	return c.user.Subject
}

// manages reports whether the caller is the app, or the user who is that owner.
func (c *call) manages(owner string) bool { return c.user == nil || c.user.Subject == owner }

func (c *call) reply(status int, body any) error {
	encoded, err := json.Marshal(body)
	if err != nil {
		return err
	}
	h := c.w.Header()
	h.Set("Content-Type", "application/json")
	h.Set("Content-Length", strconv.Itoa(len(encoded)))
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	c.w.WriteHeader(status)
	_, _ = c.w.Write(encoded) // a caller who has gone needs no answer
	return nil
}

// finish answers without a body, unless err is set.
func (c *call) finish(status int, err error) error {
	if err == nil {
		c.w.WriteHeader(status)
	}
	return err
}

func (c *call) readBody(limit int64) ([]byte, error) {
	tooLarge := refuse(http.StatusRequestEntityTooLarge, "invalid_request", "The body is larger than %d bytes", limit)
	if c.ContentLength > limit {
		return nil, tooLarge
	}
	// Where the connection has no deadlines, the server's own limits remain.
	connection := http.NewResponseController(c.w)
	_ = connection.SetReadDeadline(time.Now().Add(callTimeout))
	body, err := io.ReadAll(http.MaxBytesReader(c.w, c.Body, limit))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, tooLarge
	} else if err != nil {
		return nil, invalidRequest("The body could not be read")
	}
	_ = connection.SetReadDeadline(time.Time{})
	return body, nil
}

// decode reads a JSON body. As in Keycloak an unknown field is an error: it may be a misspelt restriction.
func (c *call) decode(into any) error {
	body, err := c.readBody(maxBodyBytes)
	if err != nil {
		return err
	}
	if !utf8.Valid(body) {
		return invalidRequest("The body is not UTF-8")
	}
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\uFEFF"))))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return invalidRequest("Invalid JSON body: %s cannot be a JSON %s", fieldName(wrong.Field), wrong.Value)
	}
	if err != nil {
		return invalidRequest("Invalid JSON body: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return invalidRequest("Invalid JSON body: there is more after its end")
	}
	return nil
}

func fieldName(path string) string {
	if path == "" {
		return "the body"
	}
	return path
}

// readForm reads a form from the body alone, since URLs end up in logs. Only `permission` may be repeated.
func (c *call) readForm() (url.Values, error) {
	if mediaType, _, _ := mime.ParseMediaType(c.Header.Get("Content-Type")); mediaType != "application/x-www-form-urlencoded" {
		return nil, invalidRequest("The body must be application/x-www-form-urlencoded")
	}
	body, err := c.readBody(maxFormBytes)
	if err != nil {
		return nil, err
	}
	form, err := url.ParseQuery(strings.ReplaceAll(string(body), ";", "%3B"))
	if err != nil {
		return nil, invalidRequest("The body is not a valid form")
	}
	for name, values := range form {
		if len(values) > 1 && name != "permission" {
			return nil, invalidRequest("duplicated parameter [%.64s]", name)
		}
	}
	return form, nil
}

// readQuery refuses a faulty query: dropping a filter would answer with too much.
func (c *call) readQuery() (url.Values, error) {
	query, err := url.ParseQuery(strings.ReplaceAll(c.URL.RawQuery, ";", "%3B"))
	if err != nil {
		return nil, invalidRequest("The query is not valid")
	}
	return query, nil
}

// flag reads a boolean parameter as Keycloak does.
func flag(values url.Values, name string, absent bool) bool {
	if values.Get(name) == "" {
		return absent
	}
	return strings.EqualFold(values.Get(name), "true")
}

func number(values url.Values, name string, absent int) (int, error) {
	if values.Get(name) == "" {
		return absent, nil
	}
	n, err := strconv.Atoi(values.Get(name))
	if err != nil {
		return 0, invalidRequest("%s must be a whole number", name)
	}
	return n, nil
}

// page applies `first` and `max`. A page that is too long is refused, never cut short.
func page[T any](query url.Values, all []T) ([]T, error) {
	first, err := number(query, "first", 0)
	if err != nil {
		return nil, err
	}
	size, err := number(query, "max", defaultPage)
	if err != nil {
		return nil, err
	}
	all = all[min(max(first, 0), len(all)):]
	if size >= 0 {
		all = all[:min(size, len(all))]
	}
	if len(all) > maxPage {
		return nil, invalidRequest("A page holds at most %d results: use first and max", maxPage)
	}
	return all, nil
}
