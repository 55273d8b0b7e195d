package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/machine"
	"github.com/d2dlab/d2dlab/internal/output/folder"
)

// Progress follows a build.
type Progress struct {
	// Step names what begins, and Compiled counts the files. Their total is an estimate.
	Step     func(what string)
	Compiled func(done, total int)
}

// Build makes the kernel from a tarball or a folder, or by default from the newest that is installed. It keeps one
// that is there already, unless another source is named, since digests hold for one kernel.
func Build(ctx context.Context, sourcePath string, progress Progress) (_ *Kernel, built bool, err error) {
	dir, err := home()
	if err != nil {
		return nil, false, err
	}
	s, err := chooseSource(sourcePath)
	if err != nil {
		return nil, false, err
	}
	if k, err := Find(); err == nil && (sourcePath == "" || k.Source == s.identity) {
		return k, false, nil
	}
	if err := checkNeeds(s); err != nil {
		return nil, false, err
	}
	b := &builder{ctx: ctx, source: *s, progress: progress}
	k, err := b.buildInto(dir)
	return k, err == nil, cmp.Or(ctx.Err(), err)
}

// chooseSource returns nil if no source is named and none is installed.
func chooseSource(path string) (*source, error) {
	if path == "" {
		return newestSource(sourcesDir), nil
	}
	s, err := openSource(path)
	return &s, err
}

// checkNeeds names all missing tools and sources in one error.
func checkNeeds(s *source) error {
	var missing []string
	if tools := missingTools(toolsFor(s)); tools != "" {
		missing = append(missing, tools)
	}
	if s == nil {
		missing = append(missing,
			fmt.Sprintf("%s has no source of Linux %d.%d or later; %s", sourcesDir, oldest[0], oldest[1], howToGetSource))
	}
	if missing != nil {
		return errors.New(strings.Join(missing, ". Also, "))
	}
	return nil
}

// builder is a build in progress. All that it makes stays in its work folder until it is whole.
type builder struct {
	ctx      context.Context
	source   source
	progress Progress
	work     string
}

func (b *builder) buildInto(dir string) (*Kernel, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fault.Input("cannot make the kernel's folder: %w; name another in %s", err, FolderVariable)
	}
	unlock, err := folder.Lock(dir)
	if errors.Is(err, folder.ErrBusy) {
		return nil, fmt.Errorf("another d2dlab is building the kernel in %s; wait for it", dir)
	} else if err != nil {
		return nil, err
	}
	defer unlock()
	if b.work, err = makeWorkFolder(dir); err != nil {
		return nil, fault.Input("cannot build there: %w; name another folder in %s", err, FolderVariable)
	}
	defer os.RemoveAll(b.work)
	for _, step := range []func() error{b.unpack, b.configure, b.compile} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return b.install(dir)
}

// Linux's Makefiles cannot handle a path with any other character.
var plainPath = regexp.MustCompile(`^[\w./+~@-]+$`)

// makeWorkFolder prefers a folder inside the kernel's own, since the temporary folder is often too small.
func makeWorkFolder(dir string) (string, error) {
	if !plainPath.MatchString(dir) {
		return os.MkdirTemp("", "d2dlab-build")
	}
	work := filepath.Join(dir, ".d2dlab-build")
	// A build that was killed has left its folder.
	if err := os.RemoveAll(work); err != nil {
		return "", err
	}
	return work, os.Mkdir(work, 0o777)
}

func (b *builder) inWork(name string) string { return filepath.Join(b.work, name) }

func (b *builder) unpack() error {
	if !b.source.packed {
		return nil
	}
	b.progress.Step("Unpacking " + b.source.path)
	// The headers of one graphics driver are a third of the source.
	err := b.run(nil, "tar", "--extract", "--no-same-owner", "--exclude=drivers/gpu/drm/amd/include",
		"--strip-components=1", "--one-top-level=source", "--file", b.source.path)
	if err != nil {
		return fault.Input("%w\nName a whole tarball of Linux, and make sure of 2 GB of room in %s", err, filepath.Dir(b.work))
	}
	b.source.version = versionOfTree(b.inWork("source"))
	if err := b.source.check(true); err != nil {
		return err
	}
	b.source.path = b.inWork("source")
	return nil
}

func (b *builder) configure() error {
	if err := os.WriteFile(b.inWork("wanted.config"), []byte(config), 0o666); err != nil {
		return err
	}
	if err := b.make(nil, "KCONFIG_ALLCONFIG="+b.inWork("wanted.config"), "allnoconfig"); err != nil {
		return err
	}
	settled, err := os.ReadFile(b.inWork("objects/.config"))
	if err != nil {
		return err
	}
	// Linux drops an option that it does not know, without a word.
	granted := options(string(settled))
	dropped := slices.DeleteFunc(options(config), func(option string) bool { return slices.Contains(granted, option) })
	if len(dropped) > 0 {
		return fmt.Errorf("this version of Linux lacks %s; use another: %s", strings.Join(dropped, ", "), howToGetSource)
	}
	return nil
}

func (b *builder) compile() error {
	const usualFiles = 780
	b.progress.Step("Compiling, which takes about ten minutes of one core")
	done := 0
	count := func(line string) {
		if strings.HasPrefix(line, "  CC ") {
			done++
			b.progress.Compiled(done, max(usualFiles, done+1))
		}
	}
	if err := b.make(count, fmt.Sprint("-j", machine.Cores()), "linux"); err != nil {
		return err
	}
	if err := os.WriteFile(b.inWork("preload.c"), []byte(preloadSource), 0o666); err != nil {
		return err
	}
	return b.run(nil, "gcc", "-O2", "-shared", "-fPIC", "-nostdlib", "-fno-stack-protector", "-o", preloadFile, "preload.c")
}

func (b *builder) make(eachLine func(string), arguments ...string) error {
	// The kernel stirs who built it, and when, into its random numbers.
	anonymous := []string{
		"KBUILD_BUILD_USER=d2dlab", "KBUILD_BUILD_HOST=d2dlab", "KBUILD_BUILD_VERSION=1", "KBUILD_BUILD_TIMESTAMP=1970-01-01",
	}
	where := []string{"-C", b.source.path, "O=" + b.inWork("objects"), "ARCH=um"}
	return b.run(eachLine, "make", slices.Concat(where, anonymous, arguments)...)
}

// install replaces an earlier kernel. If it is interrupted it leaves no kernel, and never a mix of two.
func (b *builder) install(dir string) (*Kernel, error) {
	release, errRelease := os.ReadFile(b.inWork("objects/include/config/kernel.release"))
	program, errProgram := os.ReadFile(b.inWork("objects/" + programFile))
	preload, errPreload := os.ReadFile(b.inWork(preloadFile))
	if err := errors.Join(errRelease, errProgram, errPreload); err != nil {
		return nil, err
	}
	k := &Kernel{Dir: dir, Release: strings.TrimSpace(string(release)), Source: b.source.identity, Recipe: recipe()}
	manifest := filepath.Join(dir, manifestFile)
	if err := os.RemoveAll(manifest); err != nil {
		return nil, err
	}
	if err := errors.Join(folder.Write(k.Program(), program), folder.Write(k.Preload(), preload)); err != nil {
		return nil, err
	}
	if err := os.Chmod(k.Program(), 0o755); err != nil {
		return nil, err
	}
	return k, folder.WriteJSON(manifest, k)
}
