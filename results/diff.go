package results

// Diff is what differs between two result folders, A and B.
type Diff struct {
	Heading
	A string `json:"a"`
	B string `json:"b"`
	// Same means that only what is Uncounted differs.
	Same     bool     `json:"same"`
	Settings []Change `json:"settings"`
	// Files has the settings that name input files of different content.
	Files   []Change `json:"files"`
	Figures []Change `json:"figures"`
	// Uncounted has the timing, and what made the results: their versions, kernels and engines.
	Uncounted []Change `json:"uncounted"`
	// Parting is nil if the runs do not part, or if the folders lack the files to tell where.
	Parting *Parting `json:"parting"`
}

// Change is one value in both folders, as text. It is nil in a folder that lacks it.
type Change struct {
	Key string  `json:"key"`
	A   *string `json:"a"`
	B   *string `json:"b"`
	// By is B minus A, if both are numbers.
	By *float64 `json:"by,omitempty"`
}

// Parting is the first place where two runs differ.
type Parting struct {
	// File is frames.csv, sweep.csv or capture.pcapng. Number counts its rows after the header, or its packets, from 1.
	File   string `json:"file"`
	Number int64  `json:"number"`
	// A and B are that row by its columns, or that packet's seconds, link and bytes. One that has ended before is nil.
	A map[string]string `json:"a"`
	B map[string]string `json:"b"`
	// Columns has their keys in order.
	Columns []string `json:"columns"`
}
