package uma

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// The limits that docs/uma.md states.
const (
	maxBodyBytes = 64 << 10
	// maxFormBytes leaves room for an RPT to extend.
	maxFormBytes = 256 << 10
	maxNameBytes = 255
	maxURIBytes  = 2048
	// maxListLength bounds a resource's URIs, scopes and attributes, and each list in a policy.
	maxListLength = 100

	defaultPage = 100
	maxPage     = 10_000
	// maxItems bounds the resources that one token request evaluates.
	maxItems = 1000
	// maxTicketItems bounds the elements of a request for a ticket.
	maxTicketItems = 100
	maxPushedBytes = 4 << 10
	// maxCarriedBytes bounds the request's attributes in a ticket, which must fit in the
	// 4 KiB that nginx allows for a response's headers.
	maxCarriedBytes = 1024

	maxResourcesPerUser    = 10_000
	maxGrantsPerResource   = 1000
	maxPendingPerResource  = 1000
	maxPendingPerRequester = 100
	maxPoliciesPerResource = 100

	cachedRPTs        = 10_000
	maxCachedRPTBytes = 16 << 10
	cachedUsers       = 100_000

	callTimeout = 20 * time.Second
)

// isText reports whether s is fit to store and show: PostgreSQL, for one, takes no NUL.
func isText(s string, maxBytes int) bool {
	return len(s) <= maxBytes && utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}

// checkText refuses a value that is not text, or a list that is too long.
func checkText(field string, maxBytes int, values ...string) error {
	if len(values) > maxListLength {
		return invalidRequest("%s has %d values; the limit is %d", field, len(values), maxListLength)
	}
	for _, v := range values {
		if !isText(v, maxBytes) {
			return invalidRequest("%s must be text of at most %d bytes, without control characters", field, maxBytes)
		}
	}
	return nil
}

// checkNames is checkText for values that must not be blank.
func checkNames(field string, values ...string) error {
	if slices.ContainsFunc(values, isBlank) {
		return invalidRequest("%s must not be blank", field)
	}
	return checkText(field, maxNameBytes, values...)
}

func isBlank(s string) bool { return strings.TrimSpace(s) == "" }
