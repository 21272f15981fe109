package server

func (g *generation) console() error { return nil }
