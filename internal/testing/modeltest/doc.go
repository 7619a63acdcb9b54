// Package modeltest holds random federations to a plain single-threaded model
// of the rules, both on a fake network that reorders and loses frames and on a
// real server. It consists of tests.
package modeltest
