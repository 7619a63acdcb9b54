// Package doctest holds the manual to the product: its programs run, and its links lead
// somewhere.
package doctest
