package photoz

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

const (
	firstAlbum = 42
	patience   = 10 * time.Second
)

var errNotFound = errors.New("no such thing")

// An album is a registered resource, as one caller sees it.
type album struct {
	Number int    `json:"id"`
	Title  string `json:"title"`
	Owner  string `json:"owner"`
	Mine   bool   `json:"mine"`
	// Requests are everyone's for the owner, and the caller's own for others.
	Requests []request `json:"requests,omitempty"`

	resource string
	all      []request
}

// A request is one person's asking to see an album: a ticket record.
type request struct {
	ID            string `json:"id,omitempty"`
	Resource      string `json:"resource"`
	Requester     string `json:"requester"`
	RequesterName string `json:"requesterName,omitempty"`
	ScopeName     string `json:"scopeName,omitempty"`
	Granted       bool   `json:"granted"`
}

// albums speaks Keycloak's Protection API.
type albums struct {
	api      string
	client   *http.Client
	creating sync.Mutex
}

func newAlbums(realm, secret string) *albums {
	credentials := clientcredentials.Config{ClientID: "photoz", ClientSecret: secret, TokenURL: realm + "/protocol/openid-connect/token"}
	client := credentials.Client(context.WithValue(context.Background(), oauth2.HTTPClient, &http.Client{Timeout: patience}))
	client.Timeout = patience
	return &albums{api: realm + "/authz/protection", client: client}
}

func (s *albums) list(ctx context.Context, me person) ([]album, error) {
	return s.query(ctx, url.Values{"type": {"album"}}, me)
}

func (s *albums) find(ctx context.Context, id string, me person) (*album, error) {
	found, err := s.query(ctx, url.Values{"uri": {"/album/" + id}}, me)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, errNotFound
	}
	return &found[0], nil
}

func (s *albums) query(ctx context.Context, filter url.Values, me person) ([]album, error) {
	resources, err := get[[]wire.Resource](ctx, s, "/resource_set?deep=true&max=-1&"+filter.Encode())
	if err != nil {
		return nil, err
	}
	var found []album
	for _, r := range resources {
		number, err := strconv.Atoi(strings.TrimPrefix(r.Name, "Album "))
		if err != nil || r.Owner == nil {
			continue // Album Resource itself
		}
		a := album{Number: number, Title: r.DisplayName, Owner: strings.Join(r.Attributes["owner"], ""), Mine: r.Owner.ID == me.Subject, resource: r.ID}
		if a.all, err = get[[]request](ctx, s, "/permission/ticket?returnNames=true&resourceId="+url.QueryEscape(r.ID)); err != nil {
			return nil, err
		}
		a.Requests = slices.DeleteFunc(slices.Clone(a.all), func(r request) bool { return !a.Mine && r.Requester != me.Subject })
		found = append(found, a)
	}
	slices.SortFunc(found, func(a, b album) int { return a.Number - b.Number })
	return found, nil
}

// create registers an album as the owner's, and returns its path.
func (s *albums) create(ctx context.Context, title string, owner person) (string, error) {
	s.creating.Lock()
	defer s.creating.Unlock()
	all, err := s.list(ctx, owner)
	if err != nil {
		return "", err
	}
	number := firstAlbum
	if len(all) > 0 {
		number = all[len(all)-1].Number + 1
	}
	path := fmt.Sprint("/album/", number)
	return path, send(ctx, s, http.MethodPost, "/resource_set", wire.Resource{
		Name: fmt.Sprint("Album ", number), DisplayName: title, Type: "album", URIs: []string{path},
		Scopes: []wire.Scope{{Name: "album:view"}, {Name: "album:delete"}},
		Owner:  &wire.Owner{ID: owner.Subject}, OwnerManagedAccess: true,
		Attributes: map[string]wire.Values{"owner": {owner.Name}},
	})
}

func (s *albums) delete(ctx context.Context, a *album) error {
	_, err := s.call(ctx, http.MethodDelete, "/resource_set/"+url.PathEscape(a.resource), nil)
	return err
}

func (s *albums) ask(ctx context.Context, a *album, me person) error {
	if a.Mine || len(a.Requests) > 0 {
		return nil
	}
	return send(ctx, s, http.MethodPost, "/permission/ticket", request{Resource: a.resource, Requester: me.Subject, ScopeName: "album:view"})
}

// answer grants a request, or ends it. The proxy has judged the album, so the request must be one of its own.
func (s *albums) answer(ctx context.Context, a *album, id string, grant bool) error {
	i := slices.IndexFunc(a.all, func(r request) bool { return r.ID == id })
	if i < 0 {
		return errNotFound
	}
	r := a.all[i]
	r.Granted = grant
	return send(ctx, s, http.MethodPut, "/permission/ticket", r)
}

func get[T any](ctx context.Context, s *albums, path string) (T, error) {
	var value T
	body, err := s.call(ctx, http.MethodGet, path, nil)
	if err == nil {
		err = json.Unmarshal(body, &value)
	}
	return value, err
}

func send[T any](ctx context.Context, s *albums, method, path string, value T) error {
	body, err := json.Marshal(value)
	if err == nil {
		_, err = s.call(ctx, method, path, body)
	}
	return err
}

func (s *albums) call(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	r, err := http.NewRequestWithContext(ctx, method, s.api+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	r.Header.Set("Content-Type", "application/json")
	response, err := s.client.Do(r)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var answer bytes.Buffer
	if _, err := answer.ReadFrom(response.Body); err != nil {
		return nil, err
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("%s %s: %s: %s", method, path, response.Status, &answer)
	}
	return answer.Bytes(), nil
}
