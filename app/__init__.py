"""Gridfront: certified Pareto fronts for planning radial distribution networks.

Names load on first use, so that importing the package, or asking the command for help, imports no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridfront.benchmark_result import Benchmark
    from gridfront.benchmarking import benchmark
    from gridfront.cases.case import Case, load_case
    from gridfront.cases.catalogue import builtin_cases
    from gridfront.cases.errors import InputError
    from gridfront.evaluating import evaluate
    from gridfront.exporting import export
    from gridfront.modelling import as_function, as_pymoo_problem, build_model
    from gridfront.opening import open_run, report
    from gridfront.proving import exact
    from gridfront.run import Run
    from gridfront.solving import solve
    from gridfront.studies.starter import write_starter as init
    from gridfront.study_result import Study
    from gridfront.studying import study
    from gridfront.validating import validate
    from gridfront.validation import Validation

__version__ = "0.1.0"

__all__ = [
    "Benchmark",
    "Case",
    "InputError",
    "Run",
    "Study",
    "Validation",
    "as_function",
    "as_pymoo_problem",
    "benchmark",
    "build_model",
    "builtin_cases",
    "evaluate",
    "exact",
    "export",
    "init",
    "load_case",
    "open_run",
    "report",
    "solve",
    "study",
    "validate",
]

_HOMES = {
    "Benchmark": "benchmark_result",
    "Case": "cases.case",
    "InputError": "cases.errors",
    "Run": "run",
    "Study": "study_result",
    "Validation": "validation",
    "as_function": "modelling",
    "as_pymoo_problem": "modelling",
    "benchmark": "benchmarking",
    "build_model": "modelling",
    "builtin_cases": "cases.catalogue",
    "evaluate": "evaluating",
    "exact": "proving",
    "export": "exporting",
    "init": "studies.starter:write_starter",
    "load_case": "cases.case",
    "open_run": "opening",
    "report": "opening",
    "solve": "solving",
    "study": "studying",
    "validate": "validating",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridfront' has no attribute '{name}'")
    module, _, own_name = _HOMES[name].partition(":")
    return getattr(import_module(f"gridfront.{module}"), own_name or name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
