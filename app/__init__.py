"""Gridfront: certified Pareto fronts for planning radial distribution networks."""
