package cli

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAReaderThatHasGoneIsNoErrorButOtherFailuresAre(t *testing.T) {
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, reader.Close())
	n, err := terminal{writer}.Write([]byte("text"))
	assert.NoError(t, err)
	assert.Equal(t, 4, n)

	require.NoError(t, writer.Close())
	_, err = terminal{writer}.Write([]byte("text"))
	assert.ErrorIs(t, err, os.ErrClosed)
}
