package script

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/dop251/goja"
)

// A date is a java.util.Date, in milliseconds.
type date int64

func (d date) method(r *run, name string) method {
	t := time.UnixMilli(int64(d)).In(r.host.Server().Zone)
	compare := func(result func(order int) goja.Value) method {
		return unary(func(value goja.Value) goja.Value {
			other, ok := beanOf(value).(date)
			if !ok {
				r.throw("%s() takes a date from asDate()", name)
			}
			return result(t.Compare(time.UnixMilli(int64(other))))
		})
	}
	switch name {
	case "getTime":
		return gives(r.vm.ToValue(int64(d)))
	case "getYear":
		return gives(r.int(t.Year() - 1900))
	case "getMonth":
		return gives(r.int(int(t.Month()) - 1))
	case "getDate":
		return gives(r.int(t.Day()))
	case "getDay":
		return gives(r.int(int(t.Weekday())))
	case "getHours":
		return gives(r.int(t.Hour()))
	case "getMinutes":
		return gives(r.int(t.Minute()))
	case "getSeconds":
		return gives(r.int(t.Second()))
	case "before":
		return compare(func(order int) goja.Value { return r.bool(order < 0) })
	case "after":
		return compare(func(order int) goja.Value { return r.bool(order > 0) })
	case "compareTo":
		return compare(r.int)
	case "toString":
		return gives(r.string(t.Format("Mon Jan 02 15:04:05 MST 2006")))
	case "toInstant":
		return r.missing(name, noJava)
	}
	return method{}
}

func (r *run) parseDate(name, text, pattern string) goja.Value {
	t, err := parseDate(text, pattern, r.host.Server().Zone)
	switch {
	case errors.Is(err, errMismatch):
		return r.throw("%s is not a date of the form %s", name, pattern)
	case err != nil:
		return r.abort("the date pattern %.60q is not supported", pattern)
	}
	return r.object(date(t.UnixMilli()))
}

var errMismatch = errors.New("the text does not fit the pattern")

// parseDate reads the numeric patterns of Java's SimpleDateFormat. Like it, it
// lets a field overflow into the next, and ignores text after the pattern's end.
func parseDate(text, pattern string, zone *time.Location) (time.Time, error) {
	p := dateParser{text: text, zone: zone, fields: map[byte]int{'y': 1970, 'M': 1, 'd': 1}}
	for quoted := false; pattern != ""; {
		c, width, err := pattern[0], 1, error(nil)
		switch {
		case strings.HasPrefix(pattern, "''"):
			width, err = 2, p.literal('\'')
		case c == '\'':
			quoted = !quoted
		case quoted || !isLetter(c):
			err = p.literal(c)
		default:
			rest := strings.TrimLeft(pattern, pattern[:1])
			width = len(pattern) - len(rest)
			err = p.field(c, width, rest != "" && strings.Contains(numericFields, rest[:1]))
		}
		if err != nil {
			return time.Time{}, err
		}
		pattern = pattern[width:]
	}
	f := p.fields
	hour, ok := f['H']
	if !ok {
		if hour = f['h']; hour == 12 {
			hour = 0
		}
		hour += f['a']
	}
	t := time.Date(f['y'], time.Month(f['M']), f['d'], hour, f['m'], f['s'], 0, p.zone)
	return t.Add(time.Duration(f['S']) * time.Millisecond), nil
}

const numericFields = "yMdHhmsS"

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

type dateParser struct {
	text   string
	zone   *time.Location
	fields map[byte]int
}

func (p *dateParser) literal(c byte) error {
	if p.text == "" || p.text[0] != c {
		return errMismatch
	}
	p.text = p.text[1:]
	return nil
}

// field reads a pattern letter. A number is cut to its width only if another abuts it.
func (p *dateParser) field(letter byte, width int, abutted bool) error {
	p.text = strings.TrimLeft(p.text, " \t")
	switch {
	case letter == 'a':
		marker := strings.ToUpper(p.text[:min(2, len(p.text))])
		if marker != "AM" && marker != "PM" {
			return errMismatch
		}
		if p.text, p.fields['a'] = p.text[2:], 0; marker == "PM" {
			p.fields['a'] = 12
		}
		return nil
	case letter == 'Z':
		return p.offset("-0700")
	case letter == 'X' && width <= 3:
		return p.offset([]string{"Z07", "Z0700", "Z07:00"}[width-1])
	case strings.IndexByte(numericFields, letter) < 0, letter == 'M' && width > 2, letter == 'y' && width < 3:
		return errors.ErrUnsupported
	}
	digits := len(p.text) - len(strings.TrimLeft(strings.TrimPrefix(p.text, "-"), "0123456789"))
	if abutted {
		digits = min(digits, width)
	}
	n, err := strconv.ParseInt(p.text[:digits], 10, 32)
	if err != nil {
		return errMismatch
	}
	p.text, p.fields[letter] = p.text[digits:], int(n)
	return nil
}

func (p *dateParser) offset(layout string) error {
	length := min(len(layout), len(p.text))
	if strings.HasPrefix(p.text, "Z") {
		length = 1
	}
	t, err := time.ParseInLocation(layout, p.text[:length], time.UTC)
	if err != nil {
		return errMismatch
	}
	p.text, p.zone = p.text[length:], t.Location()
	return nil
}
