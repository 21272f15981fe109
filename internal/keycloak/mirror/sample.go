package mirror

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

// maxSamples bounds the samples that wait. One is checked at a time, and the rest are dropped.
const maxSamples = 64

// A sample is a local decision to be checked against Keycloak.
type sample struct {
	snapshot *snapshot
	question enforcer.Question
	answer   enforcer.Answer
}

func (s *snapshot) offerSample(q *enforcer.Question, answer enforcer.Answer) {
	if rand.Float64() >= s.o.Config.Mirror.Sample || q.Caller.Token == "" { //nolint:gosec // not a secret
		return
	}
	select {
	case s.samples <- sample{s, *q, answer}:
	default:
	}
}

func (m *Mirror) checkSamples(ctx context.Context) {
	for {
		select {
		case s := <-m.samples:
			m.check(ctx, s)
		case <-ctx.Done():
			return
		}
	}
}

func (m *Mirror) check(ctx context.Context, s sample) {
	q := &s.question
	theirs, err := m.remote.AskAfresh(ctx, q)
	if err != nil {
		m.o.Log.Debug("cannot check a decision of the mirror", "resource", q.Resource.Name, "error", err)
		return
	}
	// A time policy may have flipped while the sample waited.
	q.Time = time.Now()
	if later, why := s.snapshot.decideHere(ctx, q); agree(s.answer, theirs) || why == "" && agree(later, theirs) {
		m.agreed.Add(1)
		return
	}
	s.snapshot.distrusted.Store(q.Resource.ID, true)
	m.copies.Hurry()
	m.disagreed.Add(1)
	m.o.Log.Warn("Keycloak disagrees with the mirror, and decides for this resource until the policies are seen to change",
		"resource", q.Resource.Name, "subject", q.Caller.Identity.Subject, "scopes", q.Need.Scopes,
		"mirror_granted", s.answer.Granted, "mirror_scopes", s.answer.Scopes,
		"keycloak_granted", theirs.Granted, "keycloak_scopes", theirs.Scopes)
}

func agree(a, b enforcer.Answer) bool {
	return a.Granted == b.Granted && slices.Equal(a.Scopes, b.Scopes)
}
