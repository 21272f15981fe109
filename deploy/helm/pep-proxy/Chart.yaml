apiVersion: v2
name: pep-proxy
description: Keycloak's authorization model in front of any web app, as a shared companion to an ingress
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"
