// Package simtest holds random models, in every mode and on any number of nodes,
// to their sequential runs: on a fake network that picks every interleaving from a
// seed, and on a real server. It consists of tests.
package simtest
