// Package warpbus is the client that a federate embeds: a program that takes
// part in a distributed simulation over NATS.
//
// A federate joins a federation, subscribes to topics within regions, and
// starts. From then on it publishes time-stamped messages and advances its
// clock, and each advance returns the events that have fallen due. Publishers
// do the matching, so what nobody wants never leaves their process. Every run
// delivers the same events in the same order, however the members are timed.
//
// Any NATS server from 2.9 on with JetStream will do; bus.StartNode embeds one.
package warpbus
