package usercmd

import (
	"fmt"
	"path/filepath"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// fileStore saves the files from the hosts' result folders, which arrive one after the other.
type fileStore struct {
	// dir is empty if the files are only read for their figures.
	dir string
	// file is the file being written, or nil. reporter is the host whose figures the current file holds, or empty.
	file     *folder.Stream
	reporter string
	// reports has the text of each host's figures.
	reports map[string][]byte
}

func (k *fileStore) begin(host, path string) error {
	k.reporter = ""
	if path == figure.OwnFile {
		k.reporter, k.reports[host] = host, nil
	}
	if err := k.close(); err != nil || k.dir == "" {
		return err
	}
	if !filepath.IsLocal(path) {
		return fmt.Errorf("the harness named a file outside the folder of %s", host)
	}
	path = filepath.Join(k.dir, host, path)
	_, err := folder.Make(filepath.Dir(path))
	if err == nil {
		k.file, err = folder.Open(path, 1)
	}
	return err
}

func (k *fileStore) write(piece []byte) (err error) {
	if k.reporter != "" && len(k.reports[k.reporter]) <= figure.MaxOwnBytes {
		k.reports[k.reporter] = append(k.reports[k.reporter], piece...)
	}
	if k.file != nil {
		_, err = k.file.Write(piece)
	}
	return err
}

func (k *fileStore) close() (err error) {
	if k.file != nil {
		err, k.file = k.file.Close(), nil
	}
	return err
}

// addFigures gives each host the figures that it reported, or the reason why they were refused.
func (k *fileStore) addFigures(hosts []results.Host) {
	names := map[string]bool{}
	for i := range hosts {
		h := &hosts[i]
		text, reported := k.reports[h.Name]
		if !reported {
			continue
		}
		figures, err := figure.ReadOwn(text)
		for name := range figures {
			names[name] = true
		}
		if err == nil && len(names) > figure.MaxOwnNames {
			err = fmt.Errorf("with it the hosts have used more than %d names", figure.MaxOwnNames)
		}
		if err != nil {
			h.FiguresError = err.Error()
		} else {
			h.Figures = &figures
		}
	}
}
