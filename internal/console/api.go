package console

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"
)

const (
	callTimeout = time.Minute
	// A signed-in administrator may send a whole policy; anyone else, a token.
	maxPrivateBody = 32 << 20
	maxPublicBody  = 16 << 10
)

// A call is one request to the API.
type call struct {
	*running
	http *http.Request
	// user and app are set once the session has been checked.
	user *session
	app  *App
}

func (c *call) query(name string) string { return c.http.URL.Query().Get(name) }

// nothing is the body of a call that has none, or of an answer that says only "done".
type nothing struct{}

// An endpoint answers a call, whose JSON body has been read into an In.
type endpoint[In, Out any] func(context.Context, *call, In) (Out, error)

// A refusal is an error with the status that it should have.
type refusal struct {
	status  int
	message string
}

func (r *refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

func badInput(format string, args ...any) error {
	return refuse(http.StatusBadRequest, format, args...)
}

// public serves an endpoint to anyone.
func public[In, Out any](now *running, e endpoint[In, Out]) http.Handler {
	return serve(now, maxPublicBody, func(context.Context, *call) error { return nil }, e)
}

// private serves an endpoint to a signed-in administrator, for the app that the query names.
func private[In, Out any](now *running, e endpoint[In, Out]) http.Handler {
	return serve(now, maxPrivateBody, func(ctx context.Context, call *call) (err error) {
		if call.user, err = now.sessions.check(ctx, call); err != nil {
			return err
		}
		if call.app = call.running.app(call.query("app")); call.app == nil {
			return refuse(http.StatusNotFound, "there is no app %q any more: reload the page", call.query("app"))
		}
		return nil
	}, e)
}

func serve[In, Out any](now *running, limit int64, admit func(context.Context, *call) error, e endpoint[In, Out]) http.Handler {
	answer := func(w http.ResponseWriter, r *http.Request) (out Out, err error) {
		ctx, cancel := context.WithTimeout(r.Context(), callTimeout)
		defer cancel()
		// The listener's own deadlines may be meant for health checks.
		control, deadline := http.NewResponseController(w), time.Now().Add(callTimeout+5*time.Second)
		_, _ = control.SetReadDeadline(deadline), control.SetWriteDeadline(deadline)

		call := &call{running: now, http: r}
		if err := admit(ctx, call); err != nil {
			return out, err
		}
		var in In
		if r.Method == http.MethodPost {
			if err := readBody(w, r, limit, &in); err != nil {
				return out, err
			}
		}
		return e(ctx, call, in)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		out, err := answer(w, r)
		w.Header().Set("Content-Type", "application/json")
		if err == nil {
			_ = json.NewEncoder(w).Encode(out) // fails only if the browser has gone
			return
		}
		status := http.StatusInternalServerError
		if refused, ok := errors.AsType[*refusal](err); ok {
			status = refused.status
		}
		if status == http.StatusUnauthorized {
			w.Header().Set("WWW-Authenticate", `Bearer realm="pep-proxy console"`)
		}
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(map[string]string{"error": err.Error()})
	})
}

func readBody[In any](w http.ResponseWriter, r *http.Request, limit int64, in *In) error {
	// A form on another site cannot send this type.
	if r.Header.Get("Content-Type") != "application/json" {
		return refuse(http.StatusUnsupportedMediaType, "the body must be application/json")
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, limit))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(in)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refuse(http.StatusRequestEntityTooLarge, "the request is larger than %d KiB", limit>>10)
	} else if err != nil {
		return badInput("the request cannot be read: %v", err)
	}
	return nil
}
