package textfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// unpack takes a file out of a zip, and then out of gzip. It stops one byte past the limit.
func unpack(raw []byte, limit int) (_ []byte, err error) {
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) && len(raw) <= limit {
		if raw, err = unzip(raw, limit); err != nil {
			return nil, err
		}
	}
	if !bytes.HasPrefix(raw, []byte("\x1f\x8b")) || len(raw) > limit {
		return raw, nil
	}
	content, err := gzip.NewReader(bytes.NewReader(raw))
	if err == nil {
		raw, err = io.ReadAll(io.LimitReader(content, int64(limit)+1))
	}
	if err != nil {
		return nil, damaged("gzipped", err)
	}
	return raw, nil
}

func unzip(raw []byte, limit int) ([]byte, error) {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, damaged("a zip", err)
	}
	files := slices.DeleteFunc(archive.File, isJunk)
	if slices.ContainsFunc(files, isPartOfSpreadsheet) {
		return nil, errors.New("it is a spreadsheet; export it from its program as CSV")
	}
	if len(files) != 1 {
		return nil, fmt.Errorf("it is a zip of %d files; unpack it, and name the one to read", len(files))
	}
	const encrypted = 1
	if files[0].Flags&encrypted != 0 {
		return nil, errors.New("it is a zip with a password; unpack it first")
	}
	content, err := files[0].Open()
	if err == nil {
		raw, err = io.ReadAll(io.LimitReader(content, int64(limit)+1))
	}
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, errors.New("it is a zip of a kind that d2dlab cannot open; unpack it first")
	}
	if err != nil {
		return nil, damaged("a zip", err)
	}
	return raw, nil
}

// isJunk reports whether an entry is a folder, or something that a file manager packed along.
func isJunk(f *zip.File) bool {
	name := path.Base(f.Name)
	return f.FileInfo().IsDir() || strings.HasPrefix(name, "._") || name == ".DS_Store" ||
		strings.EqualFold(name, "Thumbs.db")
}

func isPartOfSpreadsheet(f *zip.File) bool {
	return f.Name == "[Content_Types].xml" || f.Name == "content.xml"
}

func damaged(packing string, cause error) error {
	return fmt.Errorf("it is %s, but damaged or cut short (%w); fetch it again", packing, cause)
}
