// Dice sends the server datagrams whose lengths and times come from each source of randomness that Go has.
package main

import (
	crypto "crypto/rand"
	"log"
	"math/rand/v2"
	"net"
	"sync"
	"time"
)

func main() {
	server, err := net.Dial("udp", "server:9")
	if err != nil {
		log.Fatal(err)
	}
	var senders sync.WaitGroup
	for length := range map[int]bool{100: true, 200: true, 300: true, 400: true, 500: true} {
		senders.Go(func() {
			for range 5 {
				time.Sleep(rand.N(100 * time.Millisecond))
				// Nothing listens there, so some writes fail.
				_, _ = server.Write(make([]byte, length+int(crypto.Text()[0])))
			}
		})
	}
	senders.Wait()
}
