// Package agent runs models of agents that live in a plane and act in cycles.
//
// Each kind of agent declares a top speed and a radius. In a step, an agent sees
// those within its radius as they were at the end of the last cycle; it moves,
// sends messages, spawns, rests or dies. Nodes own strips of the plane, and agents
// that are too far from a slower node to be affected by it run ahead. Nothing is
// ever rolled back, and one model and one seed give one result, in every mode and
// on any number of nodes.
//
// The method is that of Qu, Yao and Li, "Parallel Computing of Multi-Agent System
// in Spatially-Explicit Modeling and Simulation". docs/agents.md is the manual.
package agent
