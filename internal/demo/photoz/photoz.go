// Package photoz is a photo album app that leaves all access control to the
// proxy before it. It learns who calls from the identity headers, and keeps its
// albums and their sharing in the UMA server, through the Protection API.
package photoz

import (
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"html/template"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"
)

const (
	maxTitle = 80
	maxForm  = 4096
)

//go:embed assets pages.html
var files embed.FS

type app struct {
	albums *albums
	pages  *template.Template
	log    *slog.Logger
}

// A view is what a page shows to a browser, and the JSON for anyone else.
type view struct {
	Me     person  `json:"caller"`
	Albums []album `json:"albums,omitempty"`
	Album  *album  `json:"album,omitempty"`
}

type person struct {
	Subject string `json:"subject"`
	Name    string `json:"name"`
	Email   string `json:"email,omitempty"`
	Roles   string `json:"roles,omitempty"`
	// Scopes are those that the proxy granted for this request.
	Scopes string `json:"scopes,omitempty"`
}

// New returns the app. It signs in to the UMA server at realm as the client "photoz".
func New(realm, secret string, log *slog.Logger) http.Handler {
	a := &app{albums: newAlbums(realm, secret), pages: template.Must(template.ParseFS(files, "pages.html")), log: log}
	mux := http.NewServeMux()
	mux.Handle("GET /assets/", http.FileServerFS(files))
	for pattern, serve := range map[string]func(http.ResponseWriter, *http.Request) error{
		"GET /{$}":                  a.list("home"),
		"GET /admin/":               a.list("admin"),
		"GET /profile":              a.profile,
		"POST /album":               a.create,
		"GET /album/{id}":           a.show,
		"DELETE /album/{id}":        a.act,
		"POST /album/{id}/{action}": a.act,
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			r.Body = http.MaxBytesReader(w, r.Body, maxForm)
			if err := serve(w, r); errors.Is(err, errNotFound) {
				http.NotFound(w, r)
			} else if err != nil {
				a.log.Error("photoz", "error", err.Error())
				http.Error(w, "Photoz cannot reach its albums.", http.StatusBadGateway)
			}
		})
	}
	return mux
}

func caller(r *http.Request) person {
	header := func(name string) string {
		value, _ := url.PathUnescape(r.Header.Get("X-Auth-" + name))
		return value
	}
	return person{header("Subject"), header("Username"), header("Email"), header("Roles"), header("Scopes")}
}

func (a *app) list(page string) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		me := caller(r)
		albums, err := a.albums.list(r.Context(), me)
		if err != nil {
			return err
		}
		return a.render(w, r, page, view{Me: me, Albums: albums})
	}
}

func (a *app) profile(w http.ResponseWriter, r *http.Request) error {
	return a.render(w, r, "profile", view{Me: caller(r)})
}

func (a *app) show(w http.ResponseWriter, r *http.Request) error {
	me := caller(r)
	album, err := a.albums.find(r.Context(), r.PathValue("id"), me)
	if err != nil {
		return err
	}
	return a.render(w, r, "album", view{Me: me, Album: album})
}

func (a *app) create(w http.ResponseWriter, r *http.Request) error {
	title := strings.TrimSpace(r.PostFormValue("title"))
	if title == "" || utf8.RuneCountInString(title) > maxTitle {
		http.Error(w, "An album needs a title of 1 to 80 characters.", http.StatusBadRequest)
		return nil
	}
	path, err := a.albums.create(r.Context(), title, caller(r))
	if err == nil {
		http.Redirect(w, r, path, http.StatusSeeOther) //nolint:gosec // the path is /album/ and a number
	}
	return err
}

func (a *app) act(w http.ResponseWriter, r *http.Request) error {
	me := caller(r)
	album, err := a.albums.find(r.Context(), r.PathValue("id"), me)
	if err != nil {
		return err
	}
	switch action := r.PathValue("action"); action {
	case "", "delete":
		err = a.albums.delete(r.Context(), album)
	case "ask":
		err = a.albums.ask(r.Context(), album, me)
	case "grant", "revoke":
		err = a.albums.answer(r.Context(), album, r.PostFormValue("request"), action == "grant")
	default:
		err = errNotFound
	}
	switch {
	case err != nil:
	case r.Method == http.MethodDelete:
		w.WriteHeader(http.StatusNoContent)
	default:
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
	return err
}

func (a *app) render(w http.ResponseWriter, r *http.Request, page string, v view) error {
	var body bytes.Buffer
	var err error
	if strings.Contains(r.Header.Get("Accept"), "text/html") {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		err = a.pages.ExecuteTemplate(&body, page, v)
	} else {
		w.Header().Set("Content-Type", "application/json")
		err = json.NewEncoder(&body).Encode(v)
	}
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "no-store")
	_, _ = body.WriteTo(w) // a client that has left needs no error
	return nil
}
