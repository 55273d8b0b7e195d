package layer_test

import (
	"fmt"
	"log"
	"os"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/node/wire/layer"
)

func Example() {
	file, err := os.Open("../../../results/testdata/format-1/capture.pcapng")
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	capture, err := pcapgo.NewNgReader(file, pcapgo.DefaultNgReaderOptions)
	if err != nil {
		log.Panic(err)
	}
	broadcasts := 0
	for {
		data, info, err := capture.ReadPacketData()
		if err != nil {
			break
		}
		described, _ := capture.Interface(info.InterfaceIndex)
		p, ours := gopacket.NewPacket(data, layers.LayerTypeEthernet, gopacket.Default).Layer(layer.Type).(*layer.Layer)
		if ours && p.Kind == wire.D2DChunk && wire.TapNamed(described.Name).Place == wire.Medium {
			broadcasts++
		}
	}
	fmt.Println(broadcasts, "broadcasts")
	// Output: 54 broadcasts
}
