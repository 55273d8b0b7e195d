package usercmd

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash"
	"io"
	"path/filepath"
	"time"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
)

// Files says where a job's logs, files and packets go. What has no path is dropped.
type Files struct {
	LogDir, HostsDir, CapturePath string
	Capture                       blueprint.Capture
	Origin                        capture.Origin
}

// receiver turns the harness's records into files, a digest and an outcome.
type receiver struct {
	b        *blueprint.Run
	files    Files
	outcome  Outcome
	digest   hash.Hash
	metadata []byte
	// capture is nil if there is none.
	capture   *capture.Writer
	logs      map[wire.Device]*folder.Stream
	fileStore fileStore
}

func newReceiver(b *blueprint.Run, files Files) *receiver {
	return &receiver{
		b: b, files: files, digest: sha256.New(), logs: map[wire.Device]*folder.Stream{},
		fileStore: fileStore{dir: files.HostsDir, reports: map[string][]byte{}},
	}
}

func (*receiver) Ready(launcher.Ready) error { return nil }
func (r *receiver) Warn(warnings ...string)  { r.outcome.Warnings = warnings }

// Output saves the records that arrive, even if they are cut off. The launcher then reports why.
func (r *receiver) Output(records io.Reader) (err error) {
	if r.files.CapturePath != "" {
		var file *folder.Stream
		if file, err = folder.Open(r.files.CapturePath, 1); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, file.Close()) }()
		if r.capture, err = capture.NewWriter(file, r.files.Origin, r.b.Clusters+2*r.b.Census.Peak); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, r.capture.Flush()) }()
	}
	var next record
	for in := bufio.NewReaderSize(records, 1<<16); err == nil && next.read(in) == nil; {
		err = r.take(&next)
	}
	for _, unfinished := range r.logs {
		err = cmp.Or(err, unfinished.Close())
	}
	return cmp.Or(err, r.fileStore.close())
}

func (r *receiver) take(next *record) error {
	switch next.kind {
	case packetRecord:
		return r.takePacket(next)
	case fileRecord:
		return r.fileStore.begin(hostlinks.HostName(wire.Device(next.tap.Number)), string(next.data))
	case filePieceRecord:
		return r.fileStore.write(next.data)
	case outcomeRecord:
		return r.takeOutcome(next.data)
	default:
		return r.takeLog(next)
	}
}

func (r *receiver) takePacket(p *record) error {
	r.metadata = p.appendMetadata(r.metadata[:0])
	r.digest.Write(r.metadata)
	if r.capture == nil {
		return nil
	}
	return r.capture.Write(p.tap, time.Unix(0, p.at), p.data[:min(len(p.data), keptBytes(r.files.Capture))], p.length)
}

func (r *receiver) takeLog(piece *record) (err error) {
	if r.files.LogDir == "" {
		return nil
	}
	host := wire.Device(piece.tap.Number)
	log, begun := r.logs[host]
	if !begun {
		if log, err = folder.Open(filepath.Join(r.files.LogDir, hostlinks.HostName(host)+".log"), 1); err != nil {
			return err
		}
		r.logs[host] = log
	}
	if piece.kind == logEndRecord {
		delete(r.logs, host)
		return log.Close()
	}
	_, err = log.Write(piece.data)
	return err
}

// takeOutcome completes the digest with how and when each command ended.
func (r *receiver) takeOutcome(text []byte) error {
	if err := json.Unmarshal(text, &r.outcome); err != nil {
		return err
	}
	r.fileStore.addFigures(r.outcome.Hosts)
	for _, h := range r.outcome.Hosts {
		ending := h.Stopped
		if h.Exit != nil {
			ending = fmt.Sprint(*h.Exit)
		}
		fmt.Fprintln(r.digest, h.Name, ending, h.Seconds)
	}
	r.outcome.Digest = hex.EncodeToString(r.digest.Sum(nil))
	return nil
}
