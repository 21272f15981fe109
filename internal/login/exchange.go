package login

import (
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

// An exchange is one request to one of the endpoints.
type exchange struct {
	*Service
	v     visit
	w     http.ResponseWriter
	pages page.Templates
}

// A failure is an error with its answer. The cause is for the log alone.
type failure struct {
	page.Message
	cause error
}

func (f *failure) Error() string { return f.cause.Error() }

func badRequest(detail string, cause error) *failure {
	return &failure{page.Message{Status: http.StatusBadRequest, Detail: detail}, cause}
}

// asFailure takes an error without an answer for an outage.
func asFailure(err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	return &failure{page.Message{Status: http.StatusServiceUnavailable}, err}
}

func (s *Service) endpoint(site Site, serve func(*exchange) error, methods ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		_, secure, err := site.Client(r)
		x := &exchange{Service: s, v: s.visit(r, secure), w: w, pages: site.Pages}
		switch {
		case !slices.Contains(methods, r.Method):
			w.Header().Set("Allow", strings.Join(methods, ", "))
			x.show(page.Message{Status: http.StatusMethodNotAllowed})
		case err != nil:
			x.fail(badRequest("", err))
		case x.v.home == origin{}:
			x.fail(badRequest("", errors.New("the Host header names no host")))
		default:
			if err := serve(x); err != nil {
				x.fail(asFailure(err))
			}
		}
	})
}

func (x *exchange) fail(f *failure) {
	f.RequestID = page.NewRequestID()
	level := slog.LevelInfo
	if f.Status >= http.StatusInternalServerError {
		level = slog.LevelWarn
	}
	x.o.Log.Log(x.v.Context(), level, "login request failed",
		"request_id", f.RequestID, "path", x.v.URL.Path, "status", f.Status, "error", f.cause)
	x.show(f.Message)
}

func (x *exchange) show(m page.Message) { x.pages.Write(x.w, x.v.Request, m) }

func (x *exchange) redirect(address string) {
	status := http.StatusFound
	if x.v.Method == http.MethodPost {
		status = http.StatusSeeOther
	}
	http.Redirect(x.w, x.v.Request, address, status)
}

// destination turns a return address into a URL. It is a local path, at home, or at a listed origin.
func (x *exchange) destination(rd string) (string, bool) {
	if isLocalPath(rd) {
		return x.v.home.String() + rd, true
	}
	o, ok := originOf(rd)
	return rd, ok && (o == x.v.home || x.returns.contains(o))
}

func (x *exchange) signInLink(text, rd string) page.Link {
	return page.Link{Text: text, URL: withReturn(x.v.home.String()+loginPath, rd)}
}
