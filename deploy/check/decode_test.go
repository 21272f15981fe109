package check

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"testing"

	envoygateway "github.com/envoyproxy/gateway/api/v1alpha1"
	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"
	gateway "sigs.k8s.io/gateway-api/apis/v1"
)

// traefikMiddleware leaves the spec undecoded, since Traefik's module cannot be
// imported. The end-to-end tests give it to the real Traefik instead.
type traefikMiddleware struct {
	meta.PartialObjectMetadata `json:",inline"`

	Spec runtime.RawExtension `json:"spec"`
}

// decode reads manifests as an API server does with strict field validation.
func decode(manifests string) ([]runtime.Object, error) {
	scheme := runtime.NewScheme()
	scheme.AddKnownTypeWithName(schema.FromAPIVersionAndKind("traefik.io/v1alpha1", "Middleware"), &traefikMiddleware{})
	types := runtime.NewSchemeBuilder(apps.AddToScheme, core.AddToScheme, networking.AddToScheme, policy.AddToScheme,
		gateway.Install, envoygateway.AddToScheme, monitoring.AddToScheme)
	if err := types.AddToScheme(scheme); err != nil {
		return nil, err
	}
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()

	var objects []runtime.Object
	documents := yaml.NewYAMLReader(bufio.NewReader(strings.NewReader(manifests)))
	for {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return objects, nil
		} else if err != nil {
			return nil, err
		}
		object, _, err := decoder.Decode(document, nil, nil)
		if err != nil {
			return nil, err
		}
		objects = append(objects, object)
	}
}

func mustDecode(t *testing.T, manifests string) []runtime.Object {
	t.Helper()
	objects, err := decode(manifests)
	if err != nil {
		t.Fatalf("%v in:\n%s", err, manifests)
	}
	return objects
}

func all[T runtime.Object](objects []runtime.Object) []T {
	var found []T
	for _, object := range objects {
		if object, ok := object.(T); ok {
			found = append(found, object)
		}
	}
	return found
}

func one[T runtime.Object](t *testing.T, objects []runtime.Object) T {
	t.Helper()
	found := all[T](objects)
	if len(found) != 1 {
		t.Fatalf("%d objects of type %T, want 1", len(found), *new(T))
	}
	return found[0]
}

func TestDecodingIsStrict(t *testing.T) {
	const deployment = "apiVersion: apps/v1\nkind: Deployment\n"
	mustDecode(t, deployment+"spec: {replicas: 1}")
	for _, bad := range []string{
		deployment + "spec: {replica: 1}",
		deployment + "spec: {Replicas: 1}",
		deployment + "spec: {replicas: one}",
		deployment + "spec: {replicas: 1, replicas: 2}",
		"apiVersion: apps/v2\nkind: Deployment\n",
		"apiVersion: gateway.envoyproxy.io/v1alpha1\nkind: SecurityPolicy\nspec: {extAuth: {failClosed: true}}",
	} {
		if _, err := decode(bad); err == nil {
			t.Errorf("accepted:\n%s", bad)
		}
	}
}
