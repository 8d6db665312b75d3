"""The verb `exact`."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridfront.cases.case import Case
from gridfront.cases.resolving.objectives import MOST_OBJECTIVES
from gridfront.hybrid.options import SearchOptions
from gridfront.models.data.errors import InputError, import_extra
from gridfront.models.evaluation import Evaluation, Evaluator
from gridfront.models.measures import MEASURES
from gridfront.models.measures.measure import LEAST
from gridfront.models.measures.objectives import Objectives
from gridfront.results.outcomes import exact_run, least_violation
from gridfront.results.question import Question
from gridfront.results.run import RUN_FILES, Run, written
from gridfront.solvers.bounds.branching import Budget
from gridfront.solvers.executor import Executor, open_executor
from gridfront.solvers.fronts.epsilon import ExactOptions, ExactState, exact_front
from gridfront.solvers.progress import observed
from gridfront.solvers.selection import AnySizer, sizer_by
from gridfront.storage import folders
from gridfront.storage.folders import Record
from gridfront.storage.packing import pack_exact, unpack_exact
from gridfront.storage.workplace import Checkpoint, workplace
from gridfront.studies.wording import amount, as_bound, percent, worded
from gridfront.verbs import arguments
from gridfront.verbs.arguments import CaseLike, LimitsLike, Listener, Progress, unheard
from gridfront.verbs.interrupts import plain_interrupts

_DEFAULTS: Record = {
    "grid": 10,
    "gap": 1e-3,
    "solver": "highs",
    "max_cost": None,
    "max_eens": None,
    "optimize": None,
    "limits": None,
    "weights": None,
    "pick": None,
}
_BEYOND_SEEDS = 1.1
_LEAST_GAP = 1e-6  # Ipopt's and HiGHS's own tolerances are not far below
_NOTED = 0.8  # a gap that has fallen to this share of the last one recorded is recorded too
_WIDEST = 0.99  # of the gaps that are recorded
_DIAGNOSIS = SearchOptions(population=12, generations=3)


@plain_interrupts()
def exact(
    case: CaseLike,
    *,
    grid: int | None = None,
    gap: float | None = None,
    solver: str | None = None,
    optimize: str | None = None,
    limits: LimitsLike | None = None,
    max_cost: float | None = None,
    max_eens: float | None = None,
    weights: list[float] | tuple[float, ...] | str | None = None,
    pick: str | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Listener = unheard,
) -> Run:
    """The epsilon-constraint front, each point with a proven bound. Nothing is written unless `out` is given.

    It has about `grid` x `grid` points (default 10), each within `gap` (default 0.001) of its bound.
    A single objective gives one plan. So does a question: the best of the measure `optimize` within `limits`, such
    as {"cost": 300}. Those are at most, or at least for a maximised measure; `max_cost` and `max_eens` are two.
    """
    deadline, case = arguments.deadline(time_limit), arguments.as_case(case)
    asked = arguments.question(optimize, limits, max_cost, max_eens)
    given: Record = {"grid": grid, "gap": gap, "solver": solver} | asked | arguments.preferences(case, weights, pick)
    with workplace(out, "exact", RUN_FILES, case, overwrite, resume) as place:
        if place.earlier:  # a folder from before these settings asked neither
            place.earlier["settings"] = dict.fromkeys(asked) | place.earlier["settings"]
        defaults = _DEFAULTS | {"weights": [1.0] * len(case.problem.objectives)}
        settings = place.settings(given, defaults, ("gap", "solver", *asked))
        proof = _Proof(case, settings | {"time_limit": time_limit}, deadline, place.checkpoint)
        proof.steps += (place.earlier or {}).get("closing", ())
        if place.earlier and settings["grid"] > place.earlier["settings"]["grid"] and settings["solver"] == "highs":
            proof.state = replace(proof.state, finished=False)
        # One plan is one task, and in this process it can tell how its gap closes.
        alone = proof.question.one_plan and scheduler is None and (workers is None or workers > 1)
        with open_executor(1 if alone else workers, scheduler) as executor:
            place.begin(proof.record, case)
            try:
                with plain_interrupts():
                    run = proof.completed(executor, progress)
                    if run.front.empty and time.time() < deadline:
                        run = replace(run, record=run.record | _diagnosis(run.question, deadline, executor))
            except KeyboardInterrupt:
                written(proof.run("interrupted"), place.folder)
                raise
            return written(run, place.folder)


def exact_front_of(
    case: Case,
    executor: Executor,
    deadline: float,
    progress: Listener,
    checkpoint: Checkpoint,
    seeds: Sequence[Evaluation] = (),
) -> Run:
    """`exact` with its defaults, as a step of other work. It proves any seeds first, then looks for what they miss."""
    proof = _Proof(case, _DEFAULTS, deadline, checkpoint)
    if seeds:
        proof.options = replace(proof.options, points=max(proof.options.points, round(_BEYOND_SEEDS * len(seeds))))
        proof.state = proof.state if proof.state.front or proof.state.finished else ExactState.seeded(seeds)
    return proof.completed(executor, progress)


class _Proof:
    """An exact front as it grows, from its checkpoint if it has one."""

    def __init__(self, case: Case, settings: Record, deadline: float, checkpoint: Checkpoint) -> None:
        self.case, self.checkpoint, self.question = case, checkpoint, Question.of(case, settings)
        self.options, self.driver = _options(self.question, settings, deadline), _driver(settings["solver"])
        self.record = folders.new_record("exact", case, RUN_FILES, settings)
        with checkpoint.opened() as arrays:
            self.state, seconds = unpack_exact(arrays) if arrays else (ExactState(), 0.0)
        self.began = time.perf_counter() - seconds
        self.steps: list[Record] = []  # by which the gap of one plan closed

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def completed(self, executor: Executor, progress: Listener) -> Run:
        state, options, one_plan = self.state, self.options, self.question.one_plan
        total = 1 if one_plan else options.points
        progress(Progress("Proving", len(state.front), total, "" if state.started or one_plan else "payoff table"))
        sizer = None if state.finished else sizer_by(self.question.posed.problem, options.budget.deadline)
        closing = _Closing(self, progress) if one_plan else None
        with observed(closing):
            for state in self.driver(sizer, options, executor, self.state) if sizer else ():
                self.state, done = state, len(state.front)
                self.checkpoint.keep(pack_exact(state, self.seconds))
                if closing:
                    best = min((found.objectives[self.question.objective] for found in state.front), default=np.inf)
                    closing(best, state.bounds.least(self.question.objective, self.question.levels)[0])
                else:
                    to_do = done if state.finished else max(total, done + 1)
                    progress(Progress("Proving", done, to_do, f"{done} points"))
        return self.run("complete" if self.state.finished else "partial")

    def run(self, status: str) -> Run:
        record = self.record | ({"closing": self.steps} if self.steps else {})
        return exact_run(self.case, record, self.state, self.seconds, status)


class _Closing:
    """Follows a proof of one plan. The bar fills as the gap falls, by orders of magnitude, to the one wanted."""

    def __init__(self, proof: _Proof, progress: Listener) -> None:
        self.proof, self.progress, self.measure = proof, progress, MEASURES[proof.question.name]
        self.bound, self.noted_gap = self.measure.floor if self.measure.sense == LEAST else -np.inf, _WIDEST / _NOTED

    def __call__(self, best: float, bound: float) -> None:
        name, sense, wanted = self.measure.name, self.measure.sense, self.proof.options.gap
        self.bound = max(self.bound, bound)
        bound, done = min(best, self.bound), 0.0
        parts = [worded(name, sense * best) if best < np.inf else "no feasible plan yet"]
        if np.isfinite(bound):
            parts.append(f"bound {amount(name, as_bound(name, sense * bound))}")
        if np.isfinite(bound) and best < np.inf:
            gap = (best - bound) / max(abs(best), 1e-9)
            parts.append(f"gap {percent(gap)}")
            done = float(np.log(np.clip(gap, wanted, 1.0)) / np.log(wanted))
            if gap < _NOTED * self.noted_gap and self.noted_gap > _LEAST_GAP:
                self.noted_gap = gap
                self.proof.steps.append({"seconds": self.proof.seconds, "best": sense * best, "bound": sense * bound})
        self.progress(Progress("Proving", done, 1, ", ".join(parts)))


def _options(question: Question, settings: Record, deadline: float) -> ExactOptions:
    return ExactOptions(
        points=arguments.whole_number("grid", settings["grid"], 1, 100) ** 2,
        gap=arguments.share("gap", settings["gap"], _LEAST_GAP),
        limits=None if question.own else tuple(np.delete(question.levels, question.objective).tolist()),
        objective=None if question.own else question.objective,
        budget=Budget(deadline=deadline),
    )


def _driver(solver: str) -> Callable[[AnySizer, ExactOptions, Executor, ExactState], Iterator[ExactState]]:
    if solver == "highs":
        return exact_front
    if solver != "scip":
        raise InputError(f"There is no solver '{solver}'. Choose highs or scip.")
    import_extra("pyscipopt", "scip", "--solver scip")
    from gridfront.solvers.export.scip import scip_front

    return scip_front


def _diagnosis(question: Question, deadline: float, executor: Executor) -> Record:
    """Bounds prove that there is no plan, but only a plan can show which limits are in the way."""
    from gridfront.hybrid.search import search  # pymoo is slow to import

    names = [*question.limits]
    # The limits become objectives, so that the search shows how far each can be met.
    own = {*names} <= {*question.case.problem.objectives}
    case = question.case if own else question.case.with_settings({"objectives": names[:MOST_OBJECTIVES]})
    *_, state = search(case.problem, _DIAGNOSIS, executor, deadline=deadline)
    if state.least_violating is not None:
        return least_violation(Evaluator(case.problem), state.least_violating)
    if not state.archive:
        return {}
    objectives = Objectives(case.problem)
    best = objectives.natural(state.history[-1].front.min(axis=0))
    return {"attainable": dict(zip(objectives.names, best.tolist(), strict=True))}
