package config

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/pep-proxy/pep-proxy/pdp"
)

const repository = "../.."

func readDoc(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(repository, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

var yamlFence = regexp.MustCompile("(?ms)^ *```ya?ml *([^\n]*)\n(.*?)^ *```")

// TestDocExamples loads every YAML block of the manual. The word after "yaml" on
// its fence says what a block is: nothing for a configuration, whole or part;
// "policy"; "cases"; or "other" for another program's file.
func TestDocExamples(t *testing.T) {
	pages, err := fs.Glob(os.DirFS(repository), "docs/*.md")
	top, _ := fs.Glob(os.DirFS(repository), "*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	for _, page := range append(pages, top...) {
		text := readDoc(t, page)
		for _, m := range yamlFence.FindAllStringSubmatchIndex(text, -1) {
			kind, block := text[m[2]:m[3]], text[m[4]:m[5]]
			line := lineAt([]byte(text), m[4])
			t.Run(fmt.Sprintf("%s:%d", filepath.Base(page), line), func(t *testing.T) {
				// Padded, so that errors give the page's own lines.
				if err := loadExample(t, kind, strings.Repeat("\n", line-1)+block); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

// TestExampleFile loads config.example.yaml with its optional lines switched on.
func TestExampleFile(t *testing.T) {
	text := regexp.MustCompile(`(?m)^( *)#( *[a-z-]+:)( |$)`).ReplaceAllStringFunc(readDoc(t, "config.example.yaml"), func(s string) string {
		return strings.Replace(s, "#", "", 1)
	})
	if err := loadExample(t, "", text); err != nil || !strings.Contains(text, "\nlogin:") {
		t.Errorf("%v in\n%s", err, text)
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	pages, _ := fs.Glob(os.DirFS(repository), "docs/*.md")
	mentioned := map[string]bool{}
	for _, page := range pages {
		for _, m := range regexp.MustCompile("`[^`\n]+`|[a-z-]+:").FindAllString(readDoc(t, page), -1) {
			for word := range strings.FieldsFuncSeq(m, func(r rune) bool { return r != '-' && !unicode.IsLetter(r) }) {
				mentioned[word] = true
			}
		}
	}
	var visit func(reflect.Type)
	visit = func(typ reflect.Type) {
		for slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice}, typ.Kind()) {
			typ = typ.Elem()
		}
		if typ.Kind() != reflect.Struct {
			return
		}
		for _, f := range fieldsOf(typ) {
			if !mentioned[f.key] {
				t.Errorf("no page mentions %s of %s", f.key, typ)
			}
			visit(typ.FieldByIndex(f.index).Type)
		}
	}
	for _, form := range append(convert(builtinForms(), func(f ruleForm) any { return f }), Config{}, appForm{}, modelForm{}, casesForm{}) {
		visit(reflect.TypeOf(form))
	}
}

func loadExample(t *testing.T, kind, text string) error {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "example.yaml")
	// Files that an example names are made up, and so are its variables. Some
	// sections read their files themselves, so each is moved into dir, and written.
	text = regexp.MustCompile(`(: *"?)/(etc|run|var)/`).ReplaceAllString(text, "${1}$2/")
	o := Options{
		PolicyTypes: customTypesIn(text),
		LookupEnv: func(name string) (string, bool) {
			if strings.Contains(text, "${"+name+":-") {
				return "", false
			}
			return madeUpVariable(name), true
		},
		ReadFile: func(name string) ([]byte, error) {
			if name == file {
				return []byte(text), nil
			}
			content := madeUpFile(t, name)
			if strings.HasPrefix(name, dir) && os.MkdirAll(filepath.Dir(name), 0o700) == nil {
				return content, os.WriteFile(name, content, 0o600)
			}
			return content, nil
		},
	}
	var err error
	switch kind {
	case "":
		text = completed(text)
		_, err = Load(file, o)
	case "policy":
		_, _, err = LoadPolicy(file, "", o)
	case "cases":
		_, err = LoadCases([]string{file}, o)
	case "other":
	default:
		t.Errorf("unknown kind of block %q", kind)
	}
	return err
}

// completed gives part of a configuration a provider, unless it has one.
func completed(text string) string {
	if regexp.MustCompile(`(?m)^ *oidc:`).MatchString(text) {
		return text
	}
	first := strings.TrimLeft(text, "\n")
	margin := first[:len(first)-len(strings.TrimLeft(first, " "))]
	return text + margin + "oidc: {issuer: https://sso.example.com/realms/photoz, client-id: photoz, client-secret: s}\n"
}

func madeUpVariable(name string) string {
	switch {
	case strings.Contains(name, "DATABASE"), strings.Contains(name, "STORE"):
		return "postgres://db/pep"
	case strings.Contains(name, "URL"), strings.Contains(name, "ISSUER"):
		return "https://sso.example.com"
	}
	return "0123456789abcdef0123456789abcdef"
}

func madeUpFile(t *testing.T, name string) []byte {
	t.Helper()
	if slices.Contains([]string{".pem", ".crt", ".key"}, filepath.Ext(name)) {
		key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{1}, 32))
		if err != nil {
			t.Fatal(err)
		}
		cert, certErr := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, key.Public(), key)
		der, keyErr := x509.MarshalPKCS8PrivateKey(key)
		if err := cmp.Or(certErr, keyErr); err != nil {
			t.Fatal(err)
		}
		return slices.Concat(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}))
	}
	byExtension := map[string]string{
		".js": "$evaluation.grant()", ".yaml": "{}", ".html": "<p>{{.Title}}",
		".json": `{"policyEnforcementMode": "ENFORCING", "resources": []}`,
	}
	return []byte(cmp.Or(byExtension[filepath.Ext(name)], madeUpVariable(strings.ToUpper(filepath.Base(name)))))
}

type permitAll struct{}

func (permitAll) Evaluate(context.Context, *pdp.Input) (bool, error) { return true, nil }

// customTypesIn makes up the types of the policies that have settings.
func customTypesIn(text string) []pdp.PolicyType {
	var types []pdp.PolicyType
	for _, m := range regexp.MustCompile(`type: ([\w-]+),?\s+settings:`).FindAllStringSubmatch(text, -1) {
		if !slices.ContainsFunc(types, func(t pdp.PolicyType) bool { return t.Name == m[1] }) {
			types = append(types, pdp.PolicyType{Name: m[1], New: func(pdp.Settings) (pdp.Evaluator, error) { return permitAll{}, nil }})
		}
	}
	return types
}
