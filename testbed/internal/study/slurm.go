package study

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Slurm makes a sweep's folder, with a script that runs it as a job array.
func Slurm(s *scenarios.Scenario, vary []string, shards int, batch Batch) (*results.SlurmJob, error) {
	g, err := newGrid(s, vary, batch)
	if err != nil {
		return nil, err
	}
	if shards < 1 {
		return nil, fault.Input("the number of shards is %d; use 1 or more", shards)
	}
	shards = min(shards, g.size())
	program, errProgram := os.Executable()
	here, errHere := os.Getwd()
	dir, errDir := filepath.Abs(batch.Dir)
	if err := errors.Join(errProgram, errHere, errDir); err != nil {
		return nil, err
	}
	if strings.ContainsAny(dir, "\"\\\n\r%") {
		return nil, fault.Input("Slurm cannot name a log in %q; use a folder without quotes, backslashes, %% or line breaks",
			dir)
	}
	if err := g.claim(dir); err != nil {
		return nil, err
	}
	command := []string{Quote(program), "sweep", Quote(filepath.Join(dir, folder.Scenario))}
	for _, axis := range vary {
		command = append(command, "\\\n  --vary", Quote(axis))
	}
	if batch.Jobs > 0 {
		command = append(command, "--jobs", fmt.Sprint(batch.Jobs))
	}
	if batch.InProcess {
		command = append(command, "--in-process")
	}
	if batch.Guest.Stall > 0 {
		command = append(command, "--max-stall", batch.Guest.Stall.String())
	}
	if batch.Guest.Memory > 0 {
		command = append(command, "--guest-memory", fmt.Sprint(batch.Guest.Memory))
	}
	job := &results.SlurmJob{
		Heading: run.Heading("slurm", s, s.Blueprint().Notices...),
		Script:  filepath.Join(batch.Dir, "job.sbatch"), Runs: g.size(), Shards: shards,
	}
	const stockLastIndex = 1000
	if shards > stockLastIndex {
		job.Warnings = append(job.Warnings,
			fmt.Sprintf("sbatch refuses %d shards unless the cluster's MaxArraySize is above that, and by default it is 1001; "+
				"see `scontrol show config`, or use --shards %d", shards, stockLastIndex))
	}
	return job, folder.Write(job.Script, fmt.Appendf(nil, `#!/bin/sh
#SBATCH --job-name=d2dlab
#SBATCH --array=1-%[1]d
#SBATCH --output="%[2]s/shard-%%a.log"
# Give sbatch your own partition, time and --cpus-per-task. Every node must see
# the paths below. Submitting it again runs only what is not finished.
cd %[3]s || exit
exec %[4]s \
  --seeds %[5]d --engine %[6]s --shard "$SLURM_ARRAY_TASK_ID/%[1]d" --out %[7]s "$@"
`, shards, filepath.Join(dir, folder.Parts), Quote(here), strings.Join(command, " "), g.Seeds, g.Engine, Quote(dir)))
}

// Quote keeps text one word, and only text, in a POSIX shell.
func Quote(text string) string {
	if text != "" && strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789-_./=,") == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
