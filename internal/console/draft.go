package console

import (
	"context"
	"encoding/json"
	"slices"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/internal/console/yamledit"
)

// A draft lives in the browser's tab, which sends all of it with each call.
type draft struct {
	Text string `json:"text"`
	// Version is that of the policy from which the draft was started.
	Version string `json:"version"`
}

type draftStart struct {
	draft
	File   string `json:"file"`
	Inline bool   `json:"inline"`
	Locked string `json:"locked,omitempty"`
}

type draftChange struct {
	draft
	change
}

type checkedDraft struct {
	Text     string    `json:"text,omitempty"`
	Name     string    `json:"name,omitempty"`
	Problems []problem `json:"problems"`
	// Items is nil while the draft is not YAML.
	Items map[kind][]listedItem `json:"items"`
}

type listedItem struct {
	Name string `json:"name"`
	Type string `json:"type,omitempty"`
}

func startDraft(_ context.Context, c *call, _ nothing) (draftStart, error) {
	s, err := c.source()
	if err != nil {
		return draftStart{}, err
	}
	return draftStart{draft{s.text, s.version()}, s.name(), s.section != nil, s.locked}, nil
}

func checkDraft(_ context.Context, c *call, d draft) (checkedDraft, error) {
	s, err := c.source()
	if err != nil {
		return checkedDraft{}, err
	}
	checked := checkedDraft{Problems: append([]problem{}, s.load(c, d.Text).problems...)}
	if doc, err := yamledit.Parse(d.Text); err == nil {
		checked.Items = listItems(doc.Root)
		for i := range checked.Problems {
			checked.Problems[i].locate(doc.Root)
		}
	}
	return checked, nil
}

func listItems(root *yaml.Node) map[kind][]listedItem {
	all := map[kind][]listedItem{}
	for _, k := range kinds() {
		items, seen := itemsOf(root, k), map[string]bool{"": true}
		if k == scopeKind {
			items = slices.Clone(items)
			for _, resource := range itemsOf(root, resourceKind) {
				items = append(items, listed(yamledit.Get(resource, "scopes"))...)
			}
		}
		all[k] = []listedItem{}
		for _, item := range items {
			if name := nameIn(item); !seen[name] {
				seen[name] = true
				all[k] = append(all[k], listedItem{name, textOf(item, "type")})
			}
		}
	}
	return all
}

func parseDraft(text string) (*yamledit.Document, error) {
	doc, err := yamledit.Parse(text)
	if err != nil {
		return nil, badInput("forms need a draft that is valid YAML: %v", err)
	}
	return doc, nil
}

// draftItem returns an item's fields as they are written.
func draftItem(_ context.Context, _ *call, d draftChange) (json.RawMessage, error) {
	doc, err := parseDraft(d.Text)
	if err != nil {
		return nil, err
	}
	i, err := find(doc.Root, d.Kind, d.Name)
	if err != nil {
		return nil, err
	}
	if items := itemsOf(doc.Root, d.Kind); i >= 0 && yamledit.Resolve(items[i]).Kind == yaml.MappingNode {
		return yamledit.ToJSON(items[i])
	}
	return json.Marshal(listedItem{Name: d.Name})
}

func changeDraft(ctx context.Context, c *call, d draftChange) (checkedDraft, error) {
	doc, err := parseDraft(d.Text)
	if err != nil {
		return checkedDraft{}, err
	}
	name, err := d.apply(doc.Root)
	if err != nil {
		return checkedDraft{}, err
	}
	if d.Text, err = doc.Text(); err != nil {
		return checkedDraft{}, badInput("%v", err)
	}
	checked, err := checkDraft(ctx, c, d.draft)
	checked.Text, checked.Name = d.Text, name
	return checked, err
}
