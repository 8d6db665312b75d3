"""The improved NSGA-II, the hybrid search and the baselines."""
