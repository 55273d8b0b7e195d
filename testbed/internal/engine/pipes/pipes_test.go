package pipes

import (
	"fmt"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachPipeLeadsTheWayThatItsNameSays(t *testing.T) {
	var s Set
	to, from := s.ToChild(), s.FromChild()
	require.NoError(t, s.Err)
	defer Close(s.Ours...)
	fmt.Fprintln(to, "echo")
	to.Close()
	_, err := io.Copy(s.Theirs[1], s.Theirs[0])
	require.NoError(t, err)
	Close(s.Theirs...)
	text, err := io.ReadAll(from)
	require.NoError(t, err)
	assert.Equal(t, "echo\n", string(text))
}

func TestATailKeepsOnlyTheLastBytes(t *testing.T) {
	tail := &Tail{Limit: 4}
	fmt.Fprintf(tail, "abc")
	assert.Equal(t, "abc", tail.String())
	fmt.Fprintf(tail, "def")
	assert.Equal(t, "cdef", tail.String())
}
