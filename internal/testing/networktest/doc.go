// Package networktest runs federates on real servers as they are deployed: behind slow links,
// in clusters, on leaf nodes, and with limits and logins that change.
package networktest
