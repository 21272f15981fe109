package login

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/json"
	"time"

	"golang.org/x/oauth2"
)

// tokens is the sealed part of a login: JSON under AES-256-GCM. The format is promised for good.
type tokens struct {
	Access  string `json:"access"`
	Refresh string `json:"refresh,omitempty"`
	ID      string `json:"id"`
	// Subject is who signed in. No refresh may change it.
	Subject string `json:"subject"`
	// Received and Expires are by our own clock. Expires is zero if the provider did not say.
	Received time.Time `json:"received"`
	Expires  time.Time `json:"expires,omitzero"`
}

// updated keeps what the provider's answer leaves out.
func (t tokens) updated(answer *oauth2.Token, now time.Time) tokens {
	t.Access, t.Received, t.Expires = answer.AccessToken, now, time.Time{}
	if !answer.Expiry.IsZero() {
		t.Expires = now.Add(time.Until(answer.Expiry))
	}
	if answer.RefreshToken != "" {
		t.Refresh = answer.RefreshToken
	}
	if id, _ := answer.Extra("id_token").(string); id != "" {
		t.ID = id
	}
	return t
}

func (h handle) cipher() (cipher.AEAD, error) {
	block, err := aes.NewCipher(h.secret.derive("tokens", nil))
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (h handle) seal(t tokens) ([]byte, error) {
	aead, err := h.cipher()
	if err != nil {
		return nil, err
	}
	plain, err := json.Marshal(t)
	if err != nil {
		return nil, err
	}
	return aead.Seal(nil, nil, plain, []byte(h.id)), nil //nolint:gosec // this AEAD draws its own nonce
}

func (h handle) open(sealed []byte) (t tokens, err error) {
	aead, err := h.cipher()
	if err != nil {
		return t, err
	}
	plain, err := aead.Open(nil, nil, sealed, []byte(h.id))
	if err != nil {
		return t, err
	}
	err = json.Unmarshal(plain, &t)
	return t, err
}
