"""The learners as OpenSpiel solvers, agents, policies and bots."""
