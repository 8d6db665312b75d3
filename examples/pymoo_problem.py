"""A case as a pymoo problem: solve it with any of pymoo's algorithms."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import gridfront

problem = gridfront.as_pymoo_problem("paper")
result = minimize(problem, NSGA2(pop_size=20), ("n_gen", 10), seed=1)
plans, schedule = problem.tables(result.X)  # as `gridfront.validate` takes them

print(f"{len(result.F)} plans; least cost, EENS and loss: {result.F.min(axis=0).round(2)}")
print(plans.head())
