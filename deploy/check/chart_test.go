package check

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	envoygateway "github.com/envoyproxy/gateway/api/v1alpha1"
	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
)

const chart = "../helm/pep-proxy"

func template(args ...string) *exec.Cmd {
	return exec.Command("helm", append([]string{"template", "pep-proxy", chart, "--namespace", "photoz"}, args...)...)
}

// render lints and renders the chart, and checks the workload in it.
func render(t *testing.T, args ...string) []runtime.Object {
	t.Helper()
	if out, err := exec.Command("helm", append([]string{"lint", "--strict", chart}, args...)...).CombinedOutput(); err != nil {
		t.Fatalf("helm lint: %v\n%s", err, out)
	}
	out, err := template(args...).CombinedOutput()
	if err != nil {
		t.Fatalf("helm template: %v\n%s", err, out)
	}
	objects := mustDecode(t, string(out))
	checkWorkload(t, objects)
	return objects
}

func TestChartWithOneReplica(t *testing.T) {
	objects := render(t, "-f", "testdata/minimal.yaml", "--set", "replicas=1")
	if len(objects) != 3 {
		t.Errorf("%d objects, want only a ConfigMap, a Deployment and a Service", len(objects))
	}
}

func TestChartWithEverything(t *testing.T) {
	objects := render(t, "-f", "testdata/everything.yaml")
	checkSelects(t, objects, one[*policy.PodDisruptionBudget](t, objects).Spec.Selector.MatchLabels)
	checkSelects(t, objects, one[*networking.NetworkPolicy](t, objects).Spec.PodSelector.MatchLabels)

	monitor, service := one[*monitoring.ServiceMonitor](t, objects), one[*core.Service](t, objects)
	scraped := func(p core.ServicePort) bool { return p.Name == monitor.Spec.Endpoints[0].Port }
	if !labels.SelectorFromSet(monitor.Spec.Selector.MatchLabels).Matches(labels.Set(service.Labels)) || !slices.ContainsFunc(service.Spec.Ports, scraped) {
		t.Error("the ServiceMonitor does not find the Service's port")
	}
	if monitor.Labels["release"] != "prometheus" {
		t.Errorf("the ServiceMonitor has the labels %v", monitor.Labels)
	}
	if config := one[*core.ConfigMap](t, objects).Data["pep-proxy.yaml"]; !strings.Contains(config, "\nstore-file: ") {
		t.Errorf("the replicas do not share a store:\n%s", config)
	}
}

func TestChartRefusals(t *testing.T) {
	for _, c := range []struct{ set, want string }{
		{`image.repository=""`, "image.repository must name"},
		{`config.login={}`, "set postgres"},
		{`config.uma={"tickets":"always"}`, "set postgres"},
		{`config.apps=[{"hosts":["a"]},{"hosts":["b"],"login":{}}]`, "set postgres"},
		{`config.store="pep.db"`, "config.store is set by the chart"},
		{`config.admin={"listen":":1"}`, "config.admin.listen is set by the chart"},
		{`postgres={"name":"db"}`, "key"},
		{`replicaCount=3`, "replicaCount"},
	} {
		out, err := template("-f", "testdata/minimal.yaml", "--set-json", c.set).CombinedOutput()
		if err == nil || !strings.Contains(string(out), c.want) {
			t.Errorf("with %s: want an error that says %q, got %v:\n%.400s", c.set, c.want, err, out)
		}
	}
}

func TestTraefikExample(t *testing.T) {
	service := one[*core.Service](t, render(t, "-f", "../kubernetes/traefik/values.yaml"))
	routes := mustDecode(t, read(t, "../kubernetes/traefik/routes.yaml"))
	middleware := all[*traefikMiddleware](routes)[0]
	if want := "http://" + service.Name + "." + service.Namespace + ".svc:8080/"; !strings.Contains(string(middleware.Spec.Raw), want) {
		t.Errorf("the middleware does not ask %s: %s", want, middleware.Spec.Raw)
	}
	for _, ingress := range all[*networking.Ingress](routes) {
		guarded := strings.HasSuffix(ingress.Annotations["traefik.ingress.kubernetes.io/router.middlewares"], middleware.Namespace+"-"+middleware.Name+"@kubernetescrd")
		if own := ingress.Spec.Rules[0].HTTP.Paths[0].Backend.Service.Name == service.Name; guarded == own {
			t.Errorf("the Ingress %s: behind the middleware %t, leads to pep-proxy %t", ingress.Name, guarded, own)
		}
	}
}

func TestEnvoyGatewayExample(t *testing.T) {
	service := one[*core.Service](t, render(t, "-f", "../kubernetes/envoy-gateway/values.yaml"))
	routes := mustDecode(t, read(t, "../kubernetes/envoy-gateway/routes.yaml"))
	backend := one[*envoygateway.SecurityPolicy](t, routes).Spec.ExtAuth.GRPC.BackendRefs[0]
	asked := func(p core.ServicePort) bool { return p.Name == "grpc" && p.Port == *backend.Port }
	if string(backend.Name) != service.Name || !slices.ContainsFunc(service.Spec.Ports, asked) {
		t.Errorf("Envoy asks %s:%d, which is not the chart's gRPC port", backend.Name, *backend.Port)
	}
}
