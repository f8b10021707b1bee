"""The ways to run a set of agents: simulator, local processes, containers."""
