package login

import (
	"bytes"
	"compress/flate"
	"crypto/hmac"
	"encoding/base64"
	"encoding/binary"
	"io"
	"strings"
	"time"
)

const (
	// maxReturn bounds a return address.
	maxReturn = 16 << 10
	// maxPacked bounds it within the state, which providers cut off at about 4,000
	// characters, and which must fit nginx's 4 KiB for all of an answer's headers.
	maxPacked = 2000
	// deflated begins a packed address, as no address does.
	deflated = "\x00"
	// signedOut begins the state of a logout.
	signedOut = "out."
)

// A state carries a sign-in through the provider. Anyone can read it; only the
// holder of the cookie can make one, or work out its nonce and PKCE verifier.
type state struct {
	head stateHead
	// packed is the return address.
	packed string
}

type stateHead struct {
	// Owner tells another cookie's state from a damaged one.
	Owner [8]byte
	Seal  [16]byte
	Salt  [16]byte
	Began int64
	// Repeated marks a sign-in that was begun anew unasked, which is done only once.
	Repeated bool
}

func newState(owner secret, rd string, repeated bool, now time.Time) state {
	s := state{head: stateHead{Salt: [16]byte(random(16)), Began: now.Unix(), Repeated: repeated}, packed: pack(rd)}
	copy(s.head.Owner[:], owner.derive("owner", s.head.Salt[:]))
	copy(s.head.Seal[:], s.seal(owner))
	return s
}

func parseState(text string) (s state, ok bool) {
	raw, err := base64.RawURLEncoding.Strict().DecodeString(text)
	if err != nil {
		return s, false
	}
	n, err := binary.Decode(raw, binary.BigEndian, &s.head)
	s.packed = string(raw[n:])
	return s, err == nil
}

func (s state) String() string {
	head, _ := binary.Append(nil, binary.BigEndian, s.head) // The size is fixed.
	return base64.RawURLEncoding.EncodeToString(append(head, s.packed...))
}

func (s state) seal(owner secret) []byte {
	s.head.Seal = [16]byte{}
	return owner.derive("state", []byte(s.String()))[:len(s.head.Seal)]
}

func (s state) belongsTo(owner secret) bool {
	return hmac.Equal(s.head.Owner[:], owner.derive("owner", s.head.Salt[:])[:len(s.head.Owner)])
}

func (s state) isIntact(owner secret) bool { return hmac.Equal(s.head.Seal[:], s.seal(owner)) }

func (s state) began() time.Time { return time.Unix(s.head.Began, 0) }

func (s state) nonce(owner secret) string {
	return base64.RawURLEncoding.EncodeToString(owner.derive("nonce", s.head.Salt[:]))
}

func (s state) verifier(owner secret) string {
	return base64.RawURLEncoding.EncodeToString(owner.derive("verifier", s.head.Salt[:]))
}

// pack fits a return address into maxPacked bytes: as it is, deflated, or else without its query.
func pack(rd string) string {
	if len(rd) <= maxPacked {
		return rd
	}
	if len(rd) <= maxReturn {
		// A valid level, and writes to memory, cannot fail.
		packed := bytes.NewBufferString(deflated)
		w, _ := flate.NewWriter(packed, flate.DefaultCompression)
		_, _ = io.WriteString(w, rd)
		_ = w.Close()
		if packed.Len() <= maxPacked {
			return packed.String()
		}
	}
	if path, _, _ := strings.Cut(rd, "?"); len(path) <= maxPacked {
		return path
	}
	return "/"
}

// unpack returns "" for what pack did not make.
func unpack(packed string) string {
	rest, ok := strings.CutPrefix(packed, deflated)
	if !ok {
		return packed
	}
	rd, err := io.ReadAll(io.LimitReader(flate.NewReader(strings.NewReader(rest)), maxReturn+1))
	if err != nil || len(rd) > maxReturn {
		return ""
	}
	return string(rd)
}

func logoutState(rd string) string {
	return signedOut + base64.RawURLEncoding.EncodeToString([]byte(pack(rd)))
}

func parseLogoutState(text string) (rd string, ok bool) {
	text, ok = strings.CutPrefix(text, signedOut)
	if !ok {
		return "", false
	}
	packed, err := base64.RawURLEncoding.DecodeString(text)
	return unpack(string(packed)), err == nil
}
