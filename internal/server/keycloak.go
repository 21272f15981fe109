package server

func (g *generation) keycloak(*app) error { return nil }

type keycloakPart struct{}
