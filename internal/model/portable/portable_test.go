package portable

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mathext"
)

func TestTheFunctionsAgreeWithTheLibraries(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		power, shape := 60*r.Float64()-30, 0.5+r.Float64()*r.Float64()*100
		assert.InEpsilon(t, math.Exp(power), Exp(power), 1e-13)
		assert.InDelta(t, power, Log(math.Exp(power)), 1e-13)
		x := shape * math.Exp(power/10)
		assert.InDelta(t, mathext.GammaIncReg(shape, x), GammaBelow(shape, x), 1e-10)
	}
}
