// Package check holds the tests of the files in deploy. It is a module of its
// own, so that the Kubernetes libraries stay out of pep-proxy's dependencies.
package check
