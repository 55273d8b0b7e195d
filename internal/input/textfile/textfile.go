// Package textfile reads text as people and their programs save it: packed or not,
// in any Unicode encoding, with any line ends, and as tables with any separator.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Decode turns a file into tidy text. It refuses one that is larger than the limit once unpacked.
func Decode(raw []byte, limit int) (string, error) {
	raw, err := unpack(raw, limit)
	if err != nil {
		return "", err
	}
	if len(raw) > limit {
		return "", fmt.Errorf("it is larger than the limit of %d MiB, unpacked; cut out the stretch that you need", limit>>20)
	}
	text := Tidy(Narrow(raw))
	if strings.ContainsFunc(text[:min(len(text), 4096)], func(r rune) bool { return r < '\t' }) {
		return "", errors.New("it is not text; unpack it, or export it from its program as CSV")
	}
	return text, nil
}

// Narrow turns UTF-16 and UTF-32 into UTF-8, and leaves all else as it is.
func Narrow(raw []byte) string {
	if e := wideEncoding(raw); e != nil {
		raw, _ = e.NewDecoder().Bytes(raw) // What does not decode becomes a replacement character.
	}
	return strings.TrimRight(string(raw), "\x1a\x00")
}

// Tidy gives text Unix line ends, plain spaces, and no invisible marks.
func Tidy(text string) string {
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "",
		"\u200b", "", "\u00a0", " ", "\u202f", " ").Replace(text)
}

// Clip shortens the user's text for a message.
func Clip(text string) string {
	const limit = 60
	if runes := []rune(text[:min(len(text), 5*limit)]); len(runes) > limit {
		return string(runes[:limit]) + "…"
	}
	return text
}

// wideEncoding detects UTF-16 and UTF-32 from the byte-order mark or, as YAML does, from where the zero bytes lie. It
// gives nil for any other text.
func wideEncoding(raw []byte) encoding.Encoding {
	if len(raw) < 2 {
		return nil
	}
	starts := func(prefix string) bool { return bytes.HasPrefix(raw, []byte(prefix)) }
	switch {
	case starts("\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case starts("\xff\xfe\x00\x00"), bytes.HasPrefix(raw[1:], []byte{0, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xfe\xff"), raw[0] == 0:
		return utf.UTF16(utf.BigEndian, utf.UseBOM)
	case starts("\xff\xfe"), raw[1] == 0:
		return utf.UTF16(utf.LittleEndian, utf.UseBOM)
	}
	return nil
}

// LastLines gives the end of what a program printed, without the characters that would command a terminal.
func LastLines(output string) string {
	const shown = 10
	lines := strings.Split(strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return -1
		}
		return r
	}, output)), "\n")
	return strings.Join(lines[max(len(lines)-shown, 0):], "\n")
}
