package pdp

func (ScriptRule) compile(*compiler) condition { return UnsupportedRule{Kind: "js"} }
