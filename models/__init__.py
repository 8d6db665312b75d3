"""The Pyomo model, the AC power flow and the evaluation of plans."""
