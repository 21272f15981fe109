package check

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/yaml"
)

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "pep-deploy-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "pep-proxy")
	if out, err := exec.Command("go", "build", "-C", "../..", "-ldflags=-w", "-o", binary, "./cmd/pep-proxy").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("building pep-proxy: %v\n%s", err, out))
	}
	m.Run()
}

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// runCheck runs `pep-proxy check` in a stand-in for a container: its files by
// their absolute names, and its environment.
func runCheck(t *testing.T, files map[string]string, env []string) {
	t.Helper()
	root := t.TempDir()
	for name, text := range files {
		name = filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(strings.ReplaceAll(text, " /etc/", " "+root+"/etc/")), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command(binary, "check", "--config", filepath.Join(root, "/etc/pep-proxy/pep-proxy.yaml"))
	cmd.Env = append([]string{}, env...)
	if out, err := cmd.CombinedOutput(); err != nil || strings.Contains(string(out), "warning:") {
		t.Errorf("pep-proxy check: %v\n%s", err, out)
	}
}

// mounted returns the files that the pod's first container sees.
func mounted(t *testing.T, objects []runtime.Object, pod core.PodSpec) map[string]string {
	t.Helper()
	configMap := one[*core.ConfigMap](t, objects)
	files := map[string]string{}
	for _, mount := range pod.Containers[0].VolumeMounts {
		i := slices.IndexFunc(pod.Volumes, func(v core.Volume) bool { return v.Name == mount.Name })
		if i < 0 {
			t.Fatalf("no volume is called %s", mount.Name)
		}
		switch volume := pod.Volumes[i]; {
		case volume.ConfigMap != nil && volume.ConfigMap.Name == configMap.Name:
			for name, text := range configMap.Data {
				files[mount.MountPath+"/"+name] = text
			}
		case volume.Projected != nil:
			for _, source := range volume.Projected.Sources {
				// A URL does for any secret.
				files[mount.MountPath+"/"+source.Secret.Items[0].Path] = "postgres://pep@127.0.0.1/pep"
			}
		}
	}
	return files
}

// checkWorkload checks a Deployment whose first container is pep-proxy, with its ConfigMap and Service.
func checkWorkload(t *testing.T, objects []runtime.Object) {
	t.Helper()
	deployment, service := one[*apps.Deployment](t, objects), one[*core.Service](t, objects)
	pod := deployment.Spec.Template.Spec
	proxy := pod.Containers[0]

	files := mounted(t, objects, pod)
	var env []string
	for _, v := range proxy.Env {
		env = append(env, v.Name+"="+v.Value)
	}
	runCheck(t, files, env)

	var config struct {
		Listen   string
		Admin    struct{ Listen string }
		Shutdown struct{ Delay, Timeout string }
	}
	text := files[proxy.Args[len(proxy.Args)-1]]
	if err := yaml.Unmarshal([]byte(text), &config); err != nil {
		t.Fatal(err)
	}
	ports := map[string]string{}
	for _, port := range proxy.Ports {
		ports[port.Name] = fmt.Sprint(":", port.ContainerPort)
		if !strings.Contains(text, "listen: "+ports[port.Name]) {
			t.Errorf("nothing listens on the port %s", port.Name)
		}
	}
	if ports["http"] != config.Listen {
		t.Errorf("the port http is %s, but listen is %s", ports["http"], config.Listen)
	}
	for path, probe := range map[string]*core.Probe{"/healthz": proxy.LivenessProbe, "/readyz": proxy.ReadinessProbe} {
		if probe.HTTPGet.Path != path || ports[probe.HTTPGet.Port.StrVal] != config.Admin.Listen {
			t.Errorf("a probe asks %v, want %s on %s", probe.HTTPGet, path, config.Admin.Listen)
		}
	}
	for _, port := range service.Spec.Ports {
		if ports[port.TargetPort.StrVal] == "" {
			t.Errorf("the Service's port %s does not lead to pep-proxy", port.Name)
		}
	}
	checkSelects(t, objects, service.Spec.Selector)
	checkSelects(t, objects, deployment.Spec.Selector.MatchLabels)

	drain, err := time.ParseDuration(config.Shutdown.Delay + config.Shutdown.Timeout)
	if grace := time.Duration(*pod.TerminationGracePeriodSeconds) * time.Second; err != nil || grace <= drain {
		t.Errorf("the pod is killed after %v, but may drain for %v (%v)", grace, drain, err)
	}
	for _, c := range pod.Containers {
		s := c.SecurityContext
		if !*pod.SecurityContext.RunAsNonRoot || !*s.ReadOnlyRootFilesystem || *s.AllowPrivilegeEscalation || !slices.Contains(s.Capabilities.Drop, "ALL") {
			t.Errorf("the container %s has privileges", c.Name)
		}
		if c.Resources.Requests.Cpu().IsZero() || c.Resources.Limits.Memory().IsZero() {
			t.Errorf("the container %s lacks a CPU request or a memory limit", c.Name)
		}
	}
}

func checkSelects(t *testing.T, objects []runtime.Object, selector labels.Set) {
	t.Helper()
	pod := labels.Set(one[*apps.Deployment](t, objects).Spec.Template.Labels)
	if len(selector) == 0 || !selector.AsSelector().Matches(pod) {
		t.Errorf("the selector %v does not pick out the pods, which have %v", selector, pod)
	}
}

func TestSidecar(t *testing.T) {
	checkWorkload(t, mustDecode(t, read(t, "../kubernetes/sidecar.yaml")))
}
