"""Sizing with Ipopt, lower bounds with HiGHS, and exact fronts."""
