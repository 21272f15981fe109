package uma

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// errNoUser is the cause when a value does not stand for exactly one caller.
var errNoUser = errors.New("does not identify a user")

// isSubject reports whether a subject can own and be granted things. OpenID Connect
// allows no longer one, and the empty one stands for the app.
func isSubject(subject string) bool { return subject != "" && isText(subject, maxNameBytes) }

// see notes a caller before their request goes on, so that the app can name them at once.
// A failure costs only that, and the next request tries again.
func (s *Server) see(ctx context.Context, who *pdp.Identity) {
	if name, ok := s.users.Get(who.Subject); ok && name == who.Username || !isSubject(who.Subject) {
		return
	}
	if s.o.Passive || s.feed.Fresh(ctx) != nil {
		return
	}
	username := who.Username
	if !isText(username, maxNameBytes) {
		username = ""
	}
	stored, err := s.db.Username(ctx, who.Subject)
	if errors.Is(err, store.ErrNotFound) || err == nil && stored != username {
		err = s.db.PutUser(ctx, who.Subject, username)
	}
	if err != nil {
		s.o.Log.Warn("a caller could not be noted in the store", "subject", who.Subject, "error", err)
		return
	}
	s.users.Add(strings.Clone(who.Subject), strings.Clone(who.Username))
}

// userByID accepts a subject that has been seen, and a UUID that is nobody's name.
func (s *Server) userByID(ctx context.Context, subject string) (string, error) {
	if !isSubject(subject) {
		return "", unseen(subject)
	}
	if _, err := s.db.Username(ctx, subject); !errors.Is(err, store.ErrNotFound) {
		return subject, err
	}
	if uuid.Validate(subject) == nil {
		if namesakes, err := s.db.Subjects(ctx, subject); len(namesakes) == 0 {
			return subject, err
		}
	}
	return "", unseen(subject)
}

// userByName returns the subject of the one caller who was last seen under a username.
func (s *Server) userByName(ctx context.Context, username string) (string, error) {
	if username == "" || !isText(username, maxNameBytes) {
		return "", unseen(username)
	}
	subjects, err := s.db.Subjects(ctx, username)
	switch {
	case err != nil:
		return "", err
	case len(subjects) == 0:
		return "", unseen(username)
	case len(subjects) > 1:
		return "", fmt.Errorf("[%s] %w: several have had that name, so give the id", username, errNoUser)
	}
	return subjects[0], nil
}

// user resolves a value that may be an id or a username. One in the form of a UUID is only
// ever an id, so that nobody can wait for another's things under their id as a name.
func (s *Server) user(ctx context.Context, value string) (string, error) {
	subject, err := s.userByID(ctx, value)
	if errors.Is(err, errNoUser) && uuid.Validate(value) != nil {
		return s.userByName(ctx, value)
	}
	return subject, err
}

func unseen(value string) error {
	return fmt.Errorf("[%.255s] %w who has made a request to this app", value, errNoUser)
}

// isApp reports whether a value names the app itself, by its client id or its internal id.
func (s *Server) isApp(value string) bool { return value == s.o.ClientID || value == s.db.ID() }

// partyFilter resolves an owner or requester in a query; ok is false if nothing can match.
func (s *Server) partyFilter(ctx context.Context, value string) (subject string, ok bool, err error) {
	if s.isApp(value) {
		return "", true, nil
	}
	subject, err = s.user(ctx, value)
	if errors.Is(err, errNoUser) {
		return "", false, nil
	}
	return subject, err == nil, err
}

// ownerID returns an owner as the protocol shows it.
func (s *Server) ownerID(owner string) string {
	if owner == "" {
		return s.db.ID()
	}
	return owner
}

// usernames returns the names of the subjects, with the client id for the app.
func (s *Server) usernames(ctx context.Context, subjects []string) (map[string]string, error) {
	names := map[string]string{}
	for _, subject := range sortedSet(subjects) {
		name, err := s.o.ClientID, error(nil)
		if subject != "" {
			name, err = s.db.Username(ctx, subject)
		}
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, err
		}
		names[subject] = name
	}
	return names, nil
}
