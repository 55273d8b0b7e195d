package memo

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAResultIsWorkedOutOnceUntilTheCacheIsFull(t *testing.T) {
	cache := Cache[int, int]{Most: 2}
	var worked []int
	for _, key := range []int{1, 2, 1, 2, 3, 3, 1} {
		square, err := cache.Get(key, func() (int, error) {
			worked = append(worked, key)
			return key * key, nil
		})
		require.NoError(t, err)
		assert.Equal(t, key*key, square)
	}
	assert.Equal(t, []int{1, 2, 3, 1}, worked)
}
