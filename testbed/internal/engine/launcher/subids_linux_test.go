package launcher

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAUserHasTheLongestRangeUnderTheirNameOrNumber(t *testing.T) {
	const table = "# lent ids\nanna:100000:65536\nann:200000:10\r\n1001:300000:65536\nann:bad\n"
	assert.Equal(t, idRange{200000, 10}, subordinateIDs(table, "ann", 1000))
	assert.Equal(t, idRange{300000, 65536}, subordinateIDs(table, "ann", 1001))
	assert.Zero(t, subordinateIDs(table, "bob", 1002))
}
