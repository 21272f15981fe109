package console

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/rogpeppe/go-internal/diff"
)

type review struct {
	// Diff is a unified diff without its file names.
	Diff     string    `json:"diff"`
	Problems []problem `json:"problems,omitempty"`
	// Conflict says that the policy has changed since the draft was started.
	Conflict bool   `json:"conflict"`
	Locked   string `json:"locked,omitempty"`
	// Impact is nil for a draft with errors.
	Impact *impact `json:"impact"`
}

type saved struct {
	// Problem is set if the file was written, but did not come into force.
	Problem string `json:"problem,omitempty"`
}

func diffOf(before, after string) string {
	text := string(diff.Diff("before", []byte(before), "after", []byte(after)))
	if _, hunks, ok := strings.Cut(text, "\n@@"); ok {
		return "@@" + hunks
	}
	return ""
}

func (c *Console) reviewDraft(ctx context.Context, call *call, d draft) (review, error) {
	s, err := call.source()
	if err != nil {
		return review{}, err
	}
	l := s.load(call, d.Text)
	r := review{Diff: diffOf(s.text, d.Text), Problems: l.problems, Conflict: d.Version != s.version(), Locked: s.locked}
	if l.config != nil {
		r.Impact, err = c.impactOf(ctx, call, &l)
	}
	return r, err
}

func (c *Console) saveDraft(_ context.Context, call *call, d draft) (saved, error) {
	c.saving.Lock()
	defer c.saving.Unlock()
	s, err := call.source()
	if err != nil {
		return saved{}, err
	}
	conflict := refuse(http.StatusConflict, "someone else has changed %s since this draft was started, so it was not saved", s.name())
	switch {
	case s.locked != "":
		return saved{}, refuse(http.StatusForbidden, "%s: download the draft instead", s.locked)
	case d.Version != s.version():
		return saved{}, conflict
	}
	l := s.load(call, d.Text)
	if l.config == nil {
		return saved{}, badInput("the draft has errors, so it was not saved: %s", l.problems[0].Message)
	}
	if err := replaceFile(s.file, s.raw, s.encode(l.file)); errors.Is(err, errChanged) {
		return saved{}, conflict
	} else if err != nil {
		return saved{}, refuse(http.StatusInternalServerError, "%s could not be written, and is as it was (%v): download the draft instead", s.name(), err)
	}
	changes := "\n" + diffOf(s.text, d.Text)
	c.audit(call, "policy saved", "app", call.app.Config.Name, "file", s.file,
		"lines_added", strings.Count(changes, "\n+"), "lines_removed", strings.Count(changes, "\n-"),
		"sha256_before", s.version(), "sha256_after", versionOf(d.Text))
	var result saved
	if err := call.Reload(); err != nil {
		result.Problem = err.Error()
	}
	return result, nil
}
