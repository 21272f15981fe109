package server

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/config"
)

const umaConfig = `
public-url: https://photos.example.com
trusted-proxies: [192.0.2.0/24]
uma: {realm: photos}
policy:
  resources: [{name: Office, uris: [/office]}]
  policies: [{name: Inside, type: network, ranges: [10.0.0.0/8]}]
  permissions: [{name: Work, resources: [Office], policies: [Inside]}]`

func TestTheTokenEndpointSeesTheClientBehindAProxy(t *testing.T) {
	r := newRig(t, nil).open(umaConfig)
	for client, want := range map[string]int{"10.0.0.1": 200, "198.51.100.1": 403, "nonsense": 400} {
		form := "grant_type=urn:ietf:params:oauth:grant-type:uma-ticket&audience=" + r.current.Load().cfg.Apps[0].OIDC.ClientID
		request := httptest.NewRequest(http.MethodPost, "/.pep/realms/photos/protocol/openid-connect/token", strings.NewReader(form))
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		request.Header.Set("Authorization", "Bearer "+r.provider.Token("alice", nil))
		request.Header.Set("X-Forwarded-For", client)
		w := httptest.NewRecorder()
		if r.ServeHTTP(w, request); w.Code != want {
			t.Errorf("from %s: %d %s, want %d", client, w.Code, w.Body, want)
		}
	}
}

func TestAReloadKeepsTheUMAServerUntilItsPolicyChanges(t *testing.T) {
	r := newRig(t, nil).open(umaConfig)
	first := r.current.Load().apps[0].options.Authority
	for _, c := range []struct {
		config string
		kept   bool
	}{{umaConfig + "\nlog: {level: debug}", true}, {strings.Replace(umaConfig, "10.0.0.0/8", "192.0.2.0/24", 1), false}} {
		r.write(r.file, r.yaml(c.config))
		if err := r.Reload(); err != nil {
			t.Fatal(err)
		}
		if kept := r.current.Load().apps[0].options.Authority == first; kept != c.kept {
			t.Errorf("kept = %t after a reload to %s", kept, c.config)
		}
	}
	r.want("/office", r.provider.Token("alice", nil), "200 alice")
}

func TestExplainingCreatesNoStore(t *testing.T) {
	r := newRig(t, nil)
	r.write(r.file, r.yaml(umaConfig))
	cfg, err := config.Load(r.file, config.Options{})
	if err != nil {
		t.Fatal(err)
	}
	_, done, err := OpenEnforcer(t.Context(), cfg, cfg.Apps[0], slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	done()
	if files, err := os.ReadDir(filepath.Dir(r.file)); err != nil || len(files) != 1 {
		t.Errorf("the folder holds %v (%v), want the configuration alone", files, err)
	}
}
