package pdp_test

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// The recordings are made by the differential tests in e2e, with -pdp.record.
func TestRecordedKeycloak(t *testing.T) {
	for _, name := range []string{"keycloak-decisions.json", "keycloak-scripts.json"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data, err := os.ReadFile("testdata/" + name)
			if err != nil {
				t.Fatal(err)
			}
			var r recording.Recording
			if err := json.Unmarshal(data, &r); err != nil {
				t.Fatal(err)
			}
			cases := 0
			for _, s := range r.Servers {
				err := r.Replay(t.Context(), s, func(c recording.Case, _ *pdp.Resource, d pdp.Decision, trace *pdp.Trace) {
					if cases++; recording.Answer(d) != c.Answer {
						t.Errorf("%s: %+v: got %s\n%s", s.ClientID, c, recording.Answer(d), trace)
					}
				})
				if err != nil {
					t.Fatal(err)
				}
			}
			if cases < 200 {
				t.Errorf("the recording has only %d cases", cases)
			}
		})
	}
}
