"""A case as a vectorised function: here, scipy looks for the least loss at a cost of at most 150."""

from scipy.optimize import differential_evolution

import gridfront

function = gridfront.as_function("paper")


def penalised_loss(columns):
    objectives, violations = function(columns.T)  # scipy passes a column for each candidate; we take rows
    cost, _, loss_mwh = objectives.T
    return loss_mwh + 1000 * (violations + (cost - 150).clip(min=0))


bounds = [(0, 1)] * function.n_var
best = differential_evolution(
    penalised_loss, bounds, popsize=1, maxiter=10, polish=False, vectorized=True, updating="deferred", seed=1
)
objectives, violations = function(best.x)

print(f"cost, EENS and loss: {objectives[0].round(2)}; violation: {violations[0]}")
print(function.tables(best.x)[0])
