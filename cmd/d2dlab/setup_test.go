//go:build linux

package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/d2dlab/d2dlab/internal/testkit"
)

func writeProgram(t *testing.T, path, script string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\n"+script), 0o755))
}

// emptyBox has just enough for Vagrant to add it.
func emptyBox(t *testing.T) []byte {
	t.Helper()
	var box bytes.Buffer
	archive := tar.NewWriter(&box)
	require.NoError(t, archive.AddFS(fstest.MapFS{"metadata.json": {
		Data: []byte(`{"provider": "virtualbox"}`), Mode: 0o644,
	}}))
	require.NoError(t, archive.Close())
	return box.Bytes()
}

func TestVagrantAddsTheBoxFromWhicheverSiteHasIt(t *testing.T) {
	t.Parallel()
	testkit.NeedTools(t, "vagrant", "vagrant", "curl")
	box := emptyBox(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, "/has/") || !strings.HasSuffix(r.URL.Path, ".virtualbox.box") {
			http.NotFound(w, r)
			return
		}
		http.ServeContent(w, r, "box", time.Time{}, bytes.NewReader(box))
	}))
	defer server.Close()
	j := command(t, "vagrant", "up", "--provider", "virtualbox")
	require.NoError(t, os.WriteFile(j.Dir+"/Vagrantfile", testkit.ReadFile(t, checkout+"/Vagrantfile"), 0o600))
	require.NoError(t, os.CopyFS(j.Dir+"/scripts", os.DirFS(checkout+"/scripts")))
	// It stands in for VirtualBox as far as the box, and fails to make a machine of that.
	writeProgram(t, j.Dir+"/VBoxManage", `case $1 in --version) echo 7.0.20r163906 ;; list) ;; *) exit 1 ;; esac`)
	j.Env = append(j.Env, "D2DLAB_BOX_SITES="+fmt.Sprintf("%[1]s/lacks %[1]s/has %[1]s/lacks/too", server.URL),
		"VAGRANT_HOME="+j.Dir+"/home", "VAGRANT_CHECKPOINT_DISABLE=1",
		"PATH="+j.Dir+":"+os.Getenv("PATH"), "no_proxy=127.0.0.1")
	assert.Contains(t, j.exits(1).stdout.String(), "Successfully added box", j.stderr.String())
}

func TestAGoThatIsTooOldFetchesTheOneThatIsNeeded(t *testing.T) {
	t.Parallel()
	const version = "v0.0.1-go1.999.0." + runtime.GOOS + "-" + runtime.GOARCH
	proxy := t.TempDir()
	var toolchain bytes.Buffer
	archive := zip.NewWriter(&toolchain)
	for name, content := range map[string]string{
		"bin/go": "#!/bin/sh\necho the new one\n", "pkg/tool/compile": "", "src/_go.mod": "module std\n",
	} {
		file, err := archive.Create("golang.org/toolchain@" + version + "/" + name)
		require.NoError(t, err)
		_, err = file.Write([]byte(content))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	require.NoError(t, os.CopyFS(proxy+"/golang.org/toolchain/@v", fstest.MapFS{
		version + ".zip":  {Data: toolchain.Bytes()},
		version + ".mod":  {Data: []byte("module golang.org/toolchain\n")},
		version + ".info": {Data: []byte(`{"Version": "` + version + `"}`)},
	}))
	script, err := filepath.Abs(checkout + "/scripts/get-go.sh")
	require.NoError(t, err)
	get := func(wanted string) string {
		j := command(t, "sh", "-ec", `echo "go $2" > go.mod; sh "$1" go.mod "$PWD/go"`, "sh", script, wanted)
		j.Env = append(j.Env, "GOPROXY=file://"+proxy, "GOSUMDB=off")
		return j.exits(0).Dir + "/go"
	}
	assert.NoDirExists(t, get("1.9.0"), "the one that runs this test is recent enough")
	fetched := get("1.999.0")
	assert.Equal(t, "the new one\n", command(t, fetched+"/bin/go").exits(0).stdout.String())
	assert.FileExists(t, fetched+"/src/go.mod")
}
