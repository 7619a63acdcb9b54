// Package savetest tests federation-wide saves from end to end: with processes that are killed,
// and with saves of every version. It consists of tests.
package savetest
