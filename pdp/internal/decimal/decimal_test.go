package decimal

import (
	"math/big"
	"testing"
)

func TestParseRefuses(t *testing.T) {
	for _, text := range []string{"", "-", ".5", "5.", "1e3", "0x1", "1_0", " 1", "+-1", "-+1", "١", "Inf"} {
		if _, ok := Parse(text); ok {
			t.Errorf("%q is accepted", text)
		}
	}
}

func FuzzCompare(f *testing.F) {
	seeds := []string{"0", "-0.00", "+007", "7.10", "7.09", "-7.1", "-10", "9007199254740993", "9007199254740992"}
	for _, a := range seeds {
		for _, b := range seeds {
			f.Add(a, b)
		}
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		m, mOK := Parse(a)
		n, nOK := Parse(b)
		if !mOK || !nOK {
			return
		}
		x, _ := new(big.Rat).SetString(a)
		y, _ := new(big.Rat).SetString(b)
		if got, want := m.Compare(n), x.Cmp(y); got != want {
			t.Errorf("%s against %s: got %d, want %d", a, b, got, want)
		}
	})
}
