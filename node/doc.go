// Package node is the protocol: the [Server], each [Device], the [Monitor] of a
// cluster, and the allocators that decide which device broadcasts next.
//
// To try an allocator of your own, implement [Allocator] and pass it to
// testbed.RegisterAllocator. You need nothing else here for that.
//
// The nodes are state machines, which read no clock, socket or global random source.
// A driver hands them packets and times, and carries what they return:
//
//	device.Receive(packet)                 // whenever one arrives
//	device.Tick(device.Deadline(), &out)   // when that time has come
//	send(out.Packets)
//
// The simulator and the emulator are two such drivers. The scripts in testdata show
// a few frames under each allocator, and script_test.go is the smallest driver.
package node
