package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
)

// closest returns the known word that word is most likely a slip for, or "".
func (l *loader) closest(word string, known []string) string {
	w := fold(word)
	if len(w) > 100 || l.searchBudget <= 0 {
		return ""
	}
	l.searchBudget -= len(known)
	best, least := "", min(1+len(w)/4, 4)+1
	for _, k := range known {
		f := fold(k)
		if max(len(f)-len(w), len(w)-len(f)) >= least {
			continue
		}
		if d := distance(w, f); d < least && d < len(w) {
			best, least = k, d
		}
	}
	if best != "" {
		return best
	}
	// Keycloak's longer names end in ours: decisionStrategy, applyPolicies.
	for _, k := range known {
		f := fold(k)
		if min(len(f), len(w)) >= 4 && (strings.HasSuffix(w, f) || strings.HasPrefix(f, w) || strings.HasSuffix(f, w)) {
			return k
		}
	}
	return ""
}

// didYouMean returns the end of a message about a word that is not among the known.
func (l *loader) didYouMean(word string, known []string) string {
	if guess := l.closest(word, known); guess != "" {
		return fmt.Sprintf("; did you mean %s?", quote(guess))
	}
	return ""
}

// sortedOnce gives a set's names for suggestions, however many thousands of problems ask.
func sortedOnce[V any](set map[string]V) func() []string {
	return sync.OnceValue(func() []string { return slices.Sorted(maps.Keys(set)) })
}

// fold removes the differences between clientId, client_id and client-id.
func fold(s string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("-_ ", r) {
			return -1
		}
		return r
	}, strings.ToLower(s))
}

// distance counts the insertions, deletions, changes and swaps of neighbours between a and b.
func distance(a, b string) int {
	n := len(b) + 1
	rows := make([]int, 3*n)
	before, last, row := rows[:n], rows[n:2*n], rows[2*n:]
	for j := range last {
		last[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row[0] = i
		for j := 1; j < n; j++ {
			change := 1
			if a[i-1] == b[j-1] {
				change = 0
			}
			row[j] = min(last[j]+1, row[j-1]+1, last[j-1]+change)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], before[j-2]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[n-1]
}

// oneOf words a choice: "a, b or c".
func oneOf(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " or " + words[len(words)-1]
}
