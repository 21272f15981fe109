package check

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
)

// TestCompose loads the file with the library that Docker Compose uses.
func TestCompose(t *testing.T) {
	dir, err := filepath.Abs("../compose")
	if err != nil {
		t.Fatal(err)
	}
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: dir, ConfigFiles: types.ToConfigFiles([]string{filepath.Join(dir, "compose.yaml")}),
	})
	if err != nil {
		t.Fatal(err)
	}
	for name, service := range project.Services {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" || name == "app" {
				t.Errorf("%s is published on %s:%s", name, port.HostIP, port.Published)
			}
		}
		for _, volume := range service.Volumes {
			if _, err := os.Stat(volume.Source); volume.Type == types.VolumeTypeBind && err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}

	proxy := project.Services["pep-proxy"]
	if _, err := os.Stat(filepath.Join(proxy.Build.Context, proxy.Build.Dockerfile)); err != nil {
		t.Error(err)
	}
	var env []string
	for name, value := range proxy.Environment {
		env = append(env, name+"="+*value)
	}
	config := proxy.Volumes[0]
	runCheck(t, map[string]string{config.Target + "/pep-proxy.yaml": read(t, config.Source+"/pep-proxy.yaml")}, env)
}
