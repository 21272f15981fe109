package server

func (g *generation) login(*app) error { return nil }
