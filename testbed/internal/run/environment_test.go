package run

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/usercmd"
)

func TestHostsInheritNoProxyThatTheyCannotReach(t *testing.T) {
	kept := []string{"PATH=/bin", "GOPROXY=off", "ftp_proxy=http://server:3128", "PYTHONUNBUFFERED="}
	assert.Equal(t, kept, forHosts(append([]string{
		"http_proxy=http://proxy:3128", "ALL_PROXY=socks5://server.example", "no_proxy=server", "HOSTNAME=server", "D2DLAB_DEVICE=3",
	}, kept...)))
}

func TestOnlyAFailureToGiveUpRootNamesTheWayOut(t *testing.T) {
	outcome := func(onlyRoot bool, exit int, output string) *usercmd.Outcome {
		return &usercmd.Outcome{OnlyRoot: onlyRoot, Hosts: []results.Host{{Exit: &exit, Output: output}}}
	}
	const refused = "Error setting groups whilst dropping privileges: Operation not permitted."
	assert.Contains(t, wayOutOfRoot(outcome(true, 1, refused))[0], "--add-subuids")
	assert.Empty(t, wayOutOfRoot(outcome(false, 1, refused)))
	assert.Empty(t, wayOutOfRoot(outcome(true, 0, refused)))
	assert.Empty(t, wayOutOfRoot(outcome(true, 1, "Connection refused")))
}
