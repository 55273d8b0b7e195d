package mechanism

// giveUpLaw is the distribution of how many devices must give up their block, as one device of the cluster sees it.
// Chunk counts alone fix it, before anyone looks at deficits.
type giveUpLaw struct {
	rivals int
	// cannotFinish is the chance that the device cannot finish its block.
	cannotFinish float64
	// contest[s][k] is the chance that it and s rivals can finish, but that k of
	// them, k ≥ 1, must give up.
	contest [][]float64
}

// newGiveUpLaw is for a device that gets e chunks with the chance received[e], in a cluster of so many devices.
func newGiveUpLaw(m *Model, devices int, received []float64) *giveUpLaw {
	s := &giveUpLaw{rivals: devices - 1, contest: grid(devices, devices)}
	s.add(m, poolLaw(m, s.rivals), received, pool{}, 1)
	return s
}

// newGiveUpLawBeside is for a rival of a device that always gives up first, and that gets e chunks with the chance
// received[e].
func newGiveUpLawBeside(m *Model, received []float64) *giveUpLaw {
	s := &giveUpLaw{rivals: m.Devices - 2, contest: grid(m.Devices-1, m.Devices-1)}
	others := poolLaw(m, s.rivals)
	for held, chance := range received {
		s.add(m, others, m.Received, m.join(pool{}, held, 1), chance)
	}
	return s
}

// add counts, with a weight, the frames in which some volunteers are in the cluster too, and give up before all others.
func (s *giveUpLaw) add(m *Model, rivals [][]float64, received []float64, volunteers pool, weight float64) {
	for able, row := range rivals {
		for free, chance := range row {
			if chance == 0 {
				continue
			}
			others := pool{free: free + volunteers.free, able: able + volunteers.able}
			for held, own := range received {
				givers, feasible := m.givers(m.join(others, held, 1))
				if !feasible || !m.able(held) {
					s.cannotFinish += weight * chance * own
				} else if givers > volunteers.able {
					s.contest[able][givers-volunteers.able] += weight * chance * own
				}
			}
		}
	}
}

// poolLaw convolves the chunk counts of n devices into law[able][free]. Free
// chunks beyond enough change nothing, so they are counted as enough.
func poolLaw(m *Model, n int) [][]float64 {
	law, next := grid(n+1, m.enough()+1), grid(n+1, m.enough()+1)
	law[0][0] = 1
	for range n {
		for able, row := range law {
			for free, chance := range row {
				if chance == 0 {
					continue
				}
				for held, p := range m.Received {
					if p > 0 {
						to := m.join(pool{free: free, able: able}, held, 1)
						next[to.able][min(to.free, m.enough())] += chance * p
					}
				}
			}
			clear(row)
		}
		law, next = next, law
	}
	return law
}

func grid(rows, columns int) [][]float64 {
	g := make([][]float64, rows)
	for i := range g {
		g[i] = make([]float64, columns)
	}
	return g
}

// failure is the chance that a device drawn like its rivals loses its block.
func (s *giveUpLaw) failure() float64 {
	total := s.cannotFinish
	for able, row := range s.contest {
		for givers, chance := range row {
			total += chance * float64(givers) / float64(able+1)
		}
	}
	return min(total, 1)
}

// byRivalsBehind gives, for each number of rivals that would give up only after
// the device, its chance of losing its block.
func (s *giveUpLaw) byRivalsBehind() []float64 {
	choose := pascal(s.rivals)
	chances := make([]float64, s.rivals+1)
	for behind := range chances {
		ahead := s.rivals - behind
		chances[behind] = s.cannotFinish
		for able, row := range s.contest {
			// It fails when fewer able rivals are ahead than must give up.
			reached := 0.0
			for ableAhead := able - 1; ableAhead >= 0; ableAhead-- {
				reached += row[ableAhead+1]
				if ableAhead <= ahead && able-ableAhead <= behind {
					chances[behind] += reached * choose[ahead][ableAhead] * choose[behind][able-ableAhead] / choose[s.rivals][able]
				}
			}
		}
	}
	return chances
}

func pascal(n int) [][]float64 {
	choose := grid(n+1, n+2)
	for i, row := range choose {
		row[0] = 1
		for j := 1; j <= i; j++ {
			row[j] = choose[i-1][j-1] + choose[i-1][j]
		}
	}
	return choose
}
