package server

func (g *generation) uma(*app) error { return nil }
