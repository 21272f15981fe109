// Package proxy is the HTTP around an enforcer.
//
// A [Gate] finds out who is asking, has the request judged, and answers a refusal
// itself. What it allows goes on, cleaned and with identity headers, in one of three ways:
//
//   - [Gate.Forward] sends it to an [Upstream].
//   - [Gate.Wrap] hands it to a Go handler.
//   - [NewForwardAuth] tells an ingress, which forwards it.
//
// A [Router] chooses among several apps by host.
//
// What this package exports, and the headers that it reads and writes, stay
// compatible within a major version.
package proxy
