package keycloak

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/cache"
	"github.com/pep-proxy/pep-proxy/pdp"
)

var errTooManyStrangers = errors.New("callers without a token have used up keycloak.anonymous-rate")

// Options describe one resource server.
type Options struct {
	Config Config
	Client *api.Client
	// RPTOnly lets no bearer token but an RPT open a path.
	RPTOnly bool
	// Routes tell lazy-resources which resources are wanted by name.
	Routes []enforcer.Route
	// Patience is how long a request waits for the first reading of the resources.
	Patience time.Duration
	Log      *slog.Logger
}

// A Remote is Keycloak behind caches. It is an enforcer.Decider and an enforcer.Ticketer.
type Remote struct {
	o Options
	// outdated is told that the list of resources holds one that Keycloak lacks.
	outdated func()

	rpts      *lru.Cache[[32]byte, *rpt]
	decisions *cache.Memo[questionKey, decision]
	tickets   *cache.Memo[questionKey, string]
	searches  *cache.Memo[searchKey, []*pdp.Resource]
	strangers *rate.Limiter
}

// NewRemote makes no call.
func NewRemote(o Options, outdated func()) *Remote {
	size := max(o.Config.Cache.Size, 1)
	rpts, _ := lru.New[[32]byte, *rpt](size) // fails for no such size
	return &Remote{
		o: o, outdated: outdated, rpts: rpts,
		decisions: cache.NewMemo[questionKey, decision](size),
		tickets:   cache.NewMemo[questionKey, string](size),
		searches:  cache.NewMemo[searchKey, []*pdp.Resource](size),
		strangers: rate.NewLimiter(rate.Limit(o.Config.AnonymousRate), max(2*o.Config.AnonymousRate, maxSpellings)),
	}
}

// CachedDecisions returns the number of Keycloak's decisions in memory.
func (r *Remote) CachedDecisions() int { return r.decisions.Len() }

// admit returns the check that precedes a number of calls made for a caller.
func (r *Remote) admit(anonymous bool, calls int) func() error {
	if !anonymous {
		return nil
	}
	return func() error {
		if !r.strangers.AllowN(time.Now(), calls) {
			return errTooManyStrangers
		}
		return nil
	}
}

// evict forgets a resource that Keycloak no longer has. Its route stays closed
// until the list is read again, since a resource made anew may have taken it over.
func (r *Remote) evict(gone *pdp.Resource) {
	r.o.Log.Info("Keycloak no longer has a resource", "resource", gone.Name, "id", gone.ID)
	r.searches.DeleteFunc(func(_ searchKey, found []*pdp.Resource) bool {
		return slices.ContainsFunc(found, func(f *pdp.Resource) bool { return f.ID == gone.ID })
	})
	r.decisions.DeleteFunc(func(key questionKey, d decision) bool { return key.resource == gone.ID && d.answer.Granted })
	r.tickets.DeleteFunc(func(key questionKey, ticket string) bool { return key.resource == gone.ID && ticket != "" })
	r.outdated()
}

// A questionKey holds all that Keycloak is told of a question, at a fixed size.
type questionKey struct {
	caller   [32]byte
	resource string
	rest     [32]byte
}

// keyOf leaves the caller out.
func keyOf(q *enforcer.Question) questionKey {
	var space [256]byte
	text := appendList(space[:0], q.Need.Scopes...)
	if len(q.Claims) > 0 {
		for _, name := range slices.Sorted(maps.Keys(q.Claims)) {
			text = appendList(appendList(text, name), q.Claims[name]...)
		}
	}
	return questionKey{resource: q.Resource.ID, rest: sha256.Sum256(text)}
}

// appendList writes lengths too, so that no two lists look alike.
func appendList(text []byte, values ...string) []byte {
	text = binary.AppendUvarint(text, uint64(len(values)))
	for _, v := range values {
		text = append(binary.AppendUvarint(text, uint64(len(v))), v...)
	}
	return text
}
