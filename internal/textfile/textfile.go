// Package textfile reads text as people save it. Whatever the editor wrote (a
// byte-order mark, UTF-16, CRLF), the caller gets UTF-8 with LF line ends, or an
// error that names the cause.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size in bytes of the largest file that is read.
const MaxSize = 32 << 20

var errTooLarge = fmt.Errorf("is larger than the limit of %d MiB", MaxSize>>20)

// An Error says why a file cannot be read as text.
type Error struct {
	// Name is empty for text that came from no file.
	Name string
	// Line is zero unless one line is at fault.
	Line int
	Err  error
}

func (e *Error) Error() string {
	switch {
	case e.Name != "" && e.Line > 0:
		return fmt.Sprintf("%s:%d: %v", e.Name, e.Line, e.Err)
	case e.Name != "":
		return fmt.Sprintf("%s: %v", e.Name, e.Err)
	case e.Line > 0:
		return fmt.Sprintf("line %d: %v", e.Line, e.Err)
	}
	return e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// Read returns the text of the named file. Its errors are of type *Error.
func Read(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, named(name, err)
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > MaxSize {
		return nil, named(name, errTooLarge)
	}
	return ReadAll(name, f)
}

// ReadAll is Read for an open stream, which errors call by name.
func ReadAll(name string, r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if err == nil {
		data, err = Decode(data)
	}
	if err != nil {
		return nil, named(name, err)
	}
	return data, nil
}

// Decode is Read for bytes in memory. The result may share data's memory.
func Decode(data []byte) ([]byte, error) {
	if len(data) > MaxSize {
		return nil, &Error{Err: errTooLarge}
	}
	if enc := detect(data); enc != nil {
		decoded, err := enc.NewDecoder().Bytes(data)
		if err != nil {
			return nil, &Error{Err: err}
		}
		// Decoders put U+FFFD in place of what they cannot read.
		if i := bytes.IndexRune(decoded, utf8.RuneError); i >= 0 {
			return nil, at(decoded, i, "holds a damaged character; save the file as UTF-8")
		}
		data = decoded
	}
	data = bytes.TrimLeft(data, bom)
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
		data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	}
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return nil, at(data, i, "holds a NUL byte, so this is not a text file")
	}
	if i := firstInvalid(data); i >= 0 {
		return nil, at(data, i, "is in a legacy encoding such as Windows-1252; save the file as UTF-8")
	}
	return data, nil
}

// NewReader decodes a stream of any length to UTF-8 without a byte-order mark.
// Line ends pass unchanged, since bufio.Scanner copes with CRLF. It blocks until
// r yields its first four bytes, or ends.
func NewReader(r io.Reader) io.Reader {
	br := bufio.NewReader(r)
	head, err := br.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return failedReader{err}
	}
	if enc := detect(head); enc != nil {
		return enc.NewDecoder().Reader(br)
	}
	if bytes.HasPrefix(head, []byte(bom)) {
		_, _ = br.Discard(len(bom)) // Peek has buffered these bytes.
	}
	return br
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

const bom = "\ufeff"

// detect returns the encoding that the first bytes show, or nil for UTF-8.
// Without a mark, UTF-16 is known by the zero half of two ASCII characters.
func detect(b []byte) encoding.Encoding {
	has := func(prefix string) bool { return bytes.HasPrefix(b, []byte(prefix)) }
	ascii16 := func(low, high int) bool {
		return len(b) >= 4 && b[low] != 0 && b[high] == 0 && b[low+2] != 0 && b[high+2] == 0
	}
	switch {
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has("\xff\xfe"), has("\xfe\xff"), ascii16(0, 1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case ascii16(1, 0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

func firstInvalid(data []byte) int {
	if utf8.Valid(data) {
		return -1
	}
	for i := 0; ; {
		r, n := utf8.DecodeRune(data[i:])
		if r == utf8.RuneError && n == 1 {
			return i
		}
		i += n
	}
}

func at(data []byte, offset int, problem string) *Error {
	return &Error{Line: 1 + bytes.Count(data[:offset], []byte("\n")), Err: errors.New(problem)}
}

func named(name string, err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		e.Name = name
		return e
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return &Error{Name: name, Err: err}
}
