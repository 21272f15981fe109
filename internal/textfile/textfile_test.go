package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

const clean = "name: Zoë 📷\nroles: [a]\n"

func inUTF16(s string, order binary.AppendByteOrder) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func inUTF32(s string) string {
	var b []byte
	for _, r := range s {
		b = binary.LittleEndian.AppendUint32(b, uint32(r))
	}
	return string(b)
}

func encodings() map[string]string {
	return map[string]string{
		"clean":             clean,
		"BOM":               bom + clean,
		"UTF-16LE":          inUTF16(bom+clean, binary.LittleEndian),
		"UTF-16BE":          inUTF16(bom+clean, binary.BigEndian),
		"UTF-16LE, no mark": inUTF16(clean, binary.LittleEndian),
		"UTF-16BE, no mark": inUTF16(clean, binary.BigEndian),
		"UTF-32":            inUTF32(bom + clean),
	}
}

func TestDecodeGivesTheCleanText(t *testing.T) {
	saved := encodings()
	saved["CRLF"] = strings.ReplaceAll(clean, "\n", "\r\n")
	saved["CR"] = strings.ReplaceAll(clean, "\n", "\r")
	saved["Notepad"] = inUTF16(bom+saved["CRLF"], binary.LittleEndian)
	for name, data := range saved {
		if got, err := Decode([]byte(data)); err != nil || string(got) != clean {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestNewReaderGivesTheCleanText(t *testing.T) {
	for name, data := range encodings() {
		if got, err := io.ReadAll(NewReader(strings.NewReader(data))); err != nil || string(got) != clean {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, err := io.ReadAll(NewReader(strings.NewReader("{}"))); err != nil || string(got) != "{}" {
		t.Errorf("a short stream: got %q, %v", got, err)
	}
}

func TestErrorsNameTheCauseAndLine(t *testing.T) {
	for data, want := range map[string]string{
		"a: 1\r\nname: Zo\xeb\r\n": "f:2: is in a legacy encoding",
		"PK\x03\x04\x00\x00":       "f:1: holds a NUL byte",
		"\xff\xfea\x00\n\x00b":     "f:2: holds a damaged character",
	} {
		if _, err := ReadAll("f", strings.NewReader(data)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestRead(t *testing.T) {
	name := filepath.Join(t.TempDir(), "f")
	if _, err := Read(name); !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), name) != 1 {
		t.Errorf("a missing file: got %v", err)
	}
	if err := os.WriteFile(name, []byte(bom+clean), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(name); err != nil || string(got) != clean {
		t.Errorf("got %q, %v", got, err)
	}
	if err := os.Truncate(name, MaxSize+1); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(name); !errors.Is(err, errTooLarge) {
		t.Errorf("a large file: got %v", err)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestAnEndlessStreamIsRefused(t *testing.T) {
	if _, err := ReadAll("f", endless{}); !errors.Is(err, errTooLarge) {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range encodings() {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if err != nil {
			return
		}
		if !utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") {
			t.Fatalf("not clean: %q", text)
		}
		if again, err := Decode(text); err != nil || !bytes.Equal(again, text) {
			t.Fatalf("decoding %q again gives %q, %v", text, again, err)
		}
	})
}
