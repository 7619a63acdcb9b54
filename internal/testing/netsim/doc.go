// Package netsim is the network simulator. It runs whole processes in one goroutine: the real
// joiner, keeper, presence, member and mesh, against a model of a NATS server and its key-value store.
//
// Where package fakenet tries the members' calls over a network that does anything, this one tries
// joining, leaving and crashing over one that behaves as NATS does: each connection has a bandwidth,
// a latency and one queue each way, and the store has stale reads, lost replies and restarts.
package netsim
