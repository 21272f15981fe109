package enforcer

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
)

// maxClaimBody is the size of the largest request body that a claim may read.
const maxClaimBody = 1 << 20

// A capturedBody is a request's body, read at most once.
type capturedBody struct {
	read  bool
	bytes []byte
	err   error
}

func (in *claimInput) readBody() ([]byte, error) {
	// A stranger's body is not worth the memory.
	if in.caller.Identity == nil {
		return nil, nil
	}
	if !in.body.read {
		in.body.read = true
		in.body.bytes, in.body.err = capture(in.request)
	}
	return in.body.bytes, in.body.err
}

// capture reads a request's body, and puts an equal one in its place.
func capture(request Request) ([]byte, error) {
	r := request.HTTP
	tooLarge := &refusal{Malformed, http.StatusRequestEntityTooLarge, fmt.Sprintf("a claim reads the body, which is over %d bytes", maxClaimBody)}
	switch {
	case request.Verbatim:
		return nil, errors.New("a claim reads the body, which an ingress does not pass to forward-auth")
	case r.Body == nil || r.Body == http.NoBody:
		return nil, nil
	case r.ContentLength > maxClaimBody:
		return nil, tooLarge
	case r.Header.Get("Content-Encoding") != "" || len(r.Header["Content-Type"]) > 1:
		return nil, &refusal{Malformed, http.StatusUnsupportedMediaType, "a claim reads the body, which is compressed or has two types"}
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, maxClaimBody+1))
	r.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(body), r.Body), r.Body}
	switch {
	case err != nil:
		return nil, malformed("reading the body for a claim: " + err.Error())
	case len(body) > maxClaimBody:
		return nil, tooLarge
	}
	return body, nil
}

func (in *claimInput) mediaType() string {
	name := in.request.HTTP.Header.Get("Content-Type")
	// PHP and Rack end the type at a comma or a space as well.
	if i := strings.IndexAny(name, ";, \t"); i >= 0 {
		name = name[:i]
	}
	return strings.ToLower(name)
}

// formValues returns a field's values, if the body is a form.
func (in *claimInput) formValues(name string) ([]string, error) {
	mediaType := in.mediaType()
	if mediaType != "application/x-www-form-urlencoded" && mediaType != "multipart/form-data" {
		return nil, nil
	}
	body, err := in.readBody()
	if err != nil || len(body) == 0 {
		return nil, err
	}
	var fields url.Values
	if mediaType == "multipart/form-data" {
		fields, err = multipartFields(body, in.request.HTTP.Header.Get("Content-Type"))
	} else {
		fields, err = url.ParseQuery(string(body))
	}
	if err != nil {
		return nil, malformed("a claim reads a parameter, and the form cannot be decoded")
	}
	return fields[name], nil
}

func multipartFields(body []byte, contentType string) (url.Values, error) {
	_, parameters, err := mime.ParseMediaType(contentType)
	if err != nil {
		return nil, err
	}
	// With room for the whole body, no part goes to disk.
	form, err := multipart.NewReader(bytes.NewReader(body), parameters["boundary"]).ReadForm(maxClaimBody)
	if err != nil {
		return nil, err
	}
	return form.Value, nil
}

func (in *claimInput) bodyValues(pointer string) ([]string, error) {
	body, err := in.readBody()
	if err != nil || len(body) == 0 {
		return nil, err
	}
	mediaType := in.mediaType()
	switch {
	case mediaType == "application/json" || strings.HasSuffix(mediaType, "+json"):
		if !json.Valid(body) {
			return nil, malformed("a claim reads the body, which is not valid JSON")
		}
	case pointer == "":
		return []string{string(body)}, nil
	default:
		// Many apps read JSON whatever the type says, so neither "no value" nor the text would be what they see.
		return nil, &refusal{Malformed, http.StatusUnsupportedMediaType, "a claim reads a field of the body, which is not declared as JSON"}
	}
	if isAmbiguous(body, pointer) {
		return nil, malformed("a claim reads a field that the body holds twice, or in another letter case")
	}
	return jsonValues(body, pointer), nil
}
