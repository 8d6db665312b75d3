"""The verb `benchmark`."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from gridfront import arguments, benchmark_folder, folders
from gridfront.arguments import CaseLike, Listener, Progress, unheard
from gridfront.benchmark_folder import BENCHMARK_FILES
from gridfront.benchmark_result import Benchmark, read_benchmark
from gridfront.cases.case import Case
from gridfront.cases.errors import InputError
from gridfront.entrants import entrants_of, is_built_in
from gridfront.folders import Record
from gridfront.fronts import ReferenceLike, given_reference
from gridfront.hybrid.methods import ABLATIONS, FUZZY_IS_NO_ABLATION, METHODS
from gridfront.hybrid.options import SearchOptions
from gridfront.reference_files import OTHER_CASE
from gridfront.run import Run
from gridfront.run_folder import Workplace, resumed_settings
from gridfront.solvers.executor import Executor, open_executor
from gridfront.studies.campaign import BuiltIn, Campaign, Entrant, Failure
from gridfront.studies.reference import Reference
from gridfront.studies.trace import Budgets
from gridfront.validating import find_reference
from gridfront.validation import Validation

_DEFAULTS = {"seeds": 10, "population": SearchOptions().population, "seconds": None, "evaluations": None}
_SECONDS = 10.0  # of a run that is given no budget
_REFERENCE_SHARE = 0.5  # of a time limit, for the exact fronts that have to be computed


class MethodError(InputError):
    """A method failed. `benchmark` holds the runs that had finished."""

    benchmark: Benchmark


def benchmark(
    cases: CaseLike | Sequence[CaseLike],
    *,
    methods: Any = None,
    seeds: int | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    population: int | None = None,
    reference: ReferenceLike | Benchmark | Sequence[ReferenceLike | Benchmark] | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Listener = unheard,
) -> Benchmark:
    """Run every method on every case with seeds 0 to `seeds` - 1, and judge the runs against the exact fronts.

    `methods` lists built-in names, "ablations", and your own algorithms: "file.py:name", a named object, or
    {name: object}. The defaults are the seven built-in methods, 10 seeds, 100 individuals and 10 `seconds` a run.
    Runs are also compared at the most evaluations that all of them got to; with `evaluations`, each goes on until
    it has so many, and without `seconds` it then has no time budget. `time_limit` bounds the whole campaign.

    Nothing is written unless `out` names a folder. With `resume`, its runs are kept, and methods and seeds added.
    """
    deadline = arguments.deadline(time_limit)
    if resume and (out is None or overwrite):
        raise InputError("To resume, give the benchmark's folder as --out, and leave out --overwrite.")
    named = _named(cases)
    given: Record = {"seeds": seeds, "population": population, "seconds": seconds, "evaluations": evaluations}
    portable = workers != 1 or scheduler is not None
    entrants = {} if resume and methods is None else entrants_of(_or(methods, list(METHODS)), portable=portable)
    references = _given_references(named, reference)
    if out is not None and not (resume or overwrite):
        _refuse_earlier(Path(out).expanduser())
    place = nullcontext() if out is None else folders.claimed(out, BENCHMARK_FILES, overwrite=overwrite, resume=resume)
    with place as folder:
        earlier = read_benchmark(folder) if resume and folder else None
        result, entrants = _planned(named, entrants, references, given, earlier, folder)
        settings = result.record["settings"]
        budgets = Budgets(settings["population"], settings["seconds"], settings["evaluations"])
        with open_executor(workers, scheduler) as executor:
            if folder is not None:
                benchmark_folder.begin(folder, result, resume=resume)
            try:
                for result in _work(result, entrants, budgets, deadline, executor, progress):  # noqa: B007, B020
                    pass
            except KeyboardInterrupt:
                _finished(result, "interrupted")
                raise
            except MethodError as error:
                error.benchmark = _finished(result)
                raise
        progress(Progress("Judging", 0, 1))
        result = _finished(result)
        progress(Progress("Judging", 1, 1))
        return result


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value


def _named(cases: CaseLike | Sequence[CaseLike]) -> dict[str, Case]:
    """Cases of one name, such as variants made with `with_settings`, are numbered."""
    named: dict[str, Case] = {}
    for case in map(arguments.as_case, [cases] if isinstance(cases, Case | str | Path | Mapping) else cases):
        if any(_same(case, other) for other in named.values()):
            raise InputError(f"The case {case.name} is given twice. Give each case once.")
        names = (case.name, *(f"{case.name}-{k}" for k in range(2, len(named) + 2)))
        named[next(name for name in names if name not in named)] = case
    if not named:
        raise InputError("No case is given. Name at least one; `gridfront cases` lists the built-in ones.")
    return named


def _same(case: Case, other: Case) -> bool:
    """The hash leaves out the dispatch rules, which every method but the hybrid depends on."""
    return case.hash == other.hash and case.problem.rules == other.problem.rules


def _given_references(cases: dict[str, Case], given: Any) -> dict[str, Reference]:
    references: dict[str, Reference] = {}
    for source in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if isinstance(source, str | Path):
            record = folders.read_record(Path(source).expanduser())
        elif isinstance(source, Run | Validation | Benchmark):
            record = source.record if isinstance(source, Benchmark) else {"case_hash": source.case.hash}
        else:
            raise InputError(f"reference is {source!r}; give a result of exact, validate or benchmark, or its folder.")
        if record.get("command") == "benchmark":
            references |= _lent_references(cases, source if isinstance(source, Benchmark) else read_benchmark(source))
            continue
        # One that fits no case is tried on the first, for the error that says so.
        for name in [name for name, case in cases.items() if case.hash == record.get("case_hash")] or list(cases)[:1]:
            references[name] = given_reference(cases[name], source)
    return references


def _lent_references(cases: dict[str, Case], lender: Benchmark) -> dict[str, Reference]:
    held = {reference.case_hash: reference for reference in lender._references.values()}
    lent = {name: held[case.hash] for name, case in cases.items() if case.hash in held}
    if not lent:
        raise InputError(f"{lender.folder or 'That benchmark'} holds no exact front of these cases. {OTHER_CASE}")
    return lent


def _refuse_earlier(folder: Path) -> None:
    if (folder / folders.RECORD).is_file() and folders.read_record(folder)["command"] == "benchmark":
        raise InputError(
            f"{folder} holds an earlier benchmark. Pass --resume to go on with it or add to it, choose another "
            "--out, or pass --overwrite to replace it."
        )


def _planned(
    cases: dict[str, Case],
    entrants: dict[str, Entrant],
    references: dict[str, Reference],
    given: Record,
    earlier: Benchmark | None,
    folder: Path | None,
) -> tuple[Benchmark, dict[str, Entrant]]:
    """The benchmark as it stands before any new run, and the methods that can be run."""
    settings, traces, methods = _settings(given, earlier), earlier._traces if earlier else (), list(entrants)
    supplied, remarks = set(references), []
    if earlier is not None:
        _check_cases(cases, earlier)
        references = {**earlier._references, **references}
        supplied |= set(earlier.record.get("given_references", ()))
        # A record is data: of the methods that it names, only our own are ever looked up.
        ran = {trace.method for trace in traces}
        kept = [name for name in earlier.record["settings"]["methods"] if is_built_in(name) or name in {*ran, *methods}]
        methods = list(dict.fromkeys([*kept, *methods]))
        dropped = [name for name in earlier.record["settings"]["methods"] if name not in methods]
        remarks = [f"'{name}' had no finished run and was not given again, so it is left out." for name in dropped]
        entrants = {
            name: entrants.get(name, BuiltIn(name)) for name in methods if name in entrants or is_built_in(name)
        }
        if not methods:
            raise InputError(f"{folder} has only algorithms of your own, and no run yet. Give them again as --methods.")
    record = folders.new_record("benchmark", None, BENCHMARK_FILES, {"methods": methods} | settings) | {
        "case_hashes": {name: case.hash for name, case in cases.items()},
        "given_references": sorted(supplied),
        "remarks": remarks,
        "counts": {"runs": len(traces), "planned_runs": len(cases) * len(methods) * settings["seeds"]},
    }
    return Benchmark(cases, record, references, traces, folder), entrants


def _settings(given: Record, earlier: Benchmark | None) -> Record:
    place = Workplace(earlier.folder, earlier.record) if earlier else Workplace()
    for key in ("seconds", "evaluations"):
        if earlier is not None and given[key] is not None and earlier.record["settings"].get(key) is None:
            raise InputError(f"{earlier.folder} was started without {key}. Leave it out, or start a new benchmark.")
    settings = resumed_settings(given, _DEFAULTS, place, ("population", "seconds", "evaluations"))
    seeds = arguments.whole_number("seeds", settings["seeds"], 1, 10_000)
    population = arguments.whole_number("population", settings["population"], 4, 10_000)
    seconds, evaluations = settings["seconds"], settings["evaluations"]
    if earlier is not None and seeds < (before := earlier.record["settings"]["seeds"]):
        raise InputError(f"{earlier.folder} was started with {before} seeds, not {seeds}. Seeds can only be added.")
    if evaluations is not None:
        name = f"With a population of {population}, evaluations"
        evaluations = arguments.whole_number(name, evaluations, population, 10**9)
    elif seconds is None:
        seconds = _SECONDS
    if seconds is not None:
        if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 < float(seconds) < math.inf:
            raise InputError(f"seconds is {seconds!r}; give the wall time of one run, above zero.")
        seconds = float(seconds)
    return {"seeds": seeds, "population": population, "seconds": seconds, "evaluations": evaluations}


def _check_cases(cases: dict[str, Case], earlier: Benchmark) -> None:
    hashes = earlier.record["case_hashes"]
    if set(cases) != set(hashes):
        raise InputError(
            f"{earlier.folder} was started on {', '.join(hashes)}, not on {', '.join(cases)}. "
            "Give the same cases to resume it, or start a new benchmark."
        )
    for name, case in cases.items():
        if case.hash != hashes[name] or not _same(case, earlier.cases.get(name, case)):
            raise InputError(
                f"The case {name} is not the one that {earlier.folder} was started on. Resume it with its own, "
                "from cases/ in that folder, or start a new benchmark."
            )


def _work(
    result: Benchmark,
    entrants: dict[str, Entrant],
    budgets: Budgets,
    deadline: float,
    executor: Executor,
    progress: Listener,
) -> Iterator[Benchmark]:
    """Yields the benchmark whenever it has grown, which its folder has by then too."""
    cut_short, missing = _cut_short(result), [name for name in result.cases if name not in result._references]
    for k, name in enumerate(missing):
        until = time.time() + _REFERENCE_SHARE * (deadline - time.time()) / (len(missing) - k)
        yield (result := _with_reference(result, name, find_reference(result.cases[name], executor, until, progress)))
    problems = {name: case.problem for name, case in result.cases.items() if result._references[name].front}
    campaign, done = Campaign(problems, entrants, budgets, deadline), {trace.cell for trace in result._traces}
    cells = [cell for cell in campaign.cells(result.record["settings"]["seeds"]) if cell not in done]
    total = len(done) + len(cells)
    progress(Progress("Running", len(done), total, f"{len(done)} of {total} runs"))
    for outcome in campaign.run(cells, executor):
        if isinstance(outcome, Failure):
            raise MethodError(_failure_text(outcome, result))
        if result.folder is not None:
            benchmark_folder.keep_trace(result.folder, outcome)
        yield (result := replace(result, _traces=(*result._traces, outcome)))
        progress(Progress("Running", len(result._traces), total, f"{len(result._traces)} of {total} runs"))
    # Runs are judged only afterwards, so an exact front that an earlier time limit cut short can still be replaced.
    for name in cut_short if len(result._traces) == total else ():
        try:
            again = find_reference(result.cases[name], executor, deadline, progress)
        except InputError:  # even less time than before
            return
        if again.complete or len(again.front) > len(result._references[name].front):
            yield (result := _with_reference(result, name, again))


def _cut_short(result: Benchmark) -> list[str]:
    given = result.record["given_references"]
    return [name for name, reference in result._references.items() if not reference.complete and name not in given]


def _with_reference(result: Benchmark, name: str, reference: Reference) -> Benchmark:
    if result.folder is not None:
        benchmark_folder.keep_reference(result.folder, name, reference)
    return replace(result, _references={**result._references, name: reference})


def _failure_text(failure: Failure, result: Benchmark) -> str:
    case, method, seed = failure.cell
    remedy = "Mend it and try again. The runs that had finished are in this error's `benchmark`."
    if result.folder is not None:
        remedy = f"Finished runs are kept: mend it, and go on with --resume --out {result.folder}"
    return f"The method '{method}' failed on {case} with seed {seed}: {failure.reason}. {remedy}"


def _finished(result: Benchmark, status: str | None = None) -> Benchmark:
    settings, runs = result.record["settings"], len(result._traces)
    infeasible = sum(not reference.front for reference in result._references.values())
    per_method = (len(result.cases) - infeasible) * settings["seeds"]
    planned, remarks = per_method * len(settings["methods"]), list(result.record["remarks"])
    if runs < planned:
        remarks.append(f"Only {runs} of {planned} runs are done. --resume does the rest.")
        if not runs and settings["seconds"]:
            remarks.append(f"A run starts only if its {settings['seconds']:g} seconds fit within the time limit.")
    for name in settings["methods"]:
        if not is_built_in(name) and sum(trace.method == name for trace in result._traces) < per_method:
            remarks.append(f"To go on with '{name}', give it again as --methods: a folder's record never loads code.")
    if any(name in ABLATIONS for name in settings["methods"]):
        remarks.append(FUZZY_IS_NO_ABLATION)
    status = status or (
        "partial" if runs < planned or _cut_short(result) else "infeasible" if infeasible else "complete"
    )
    counts = {"runs": runs, "planned_runs": planned}
    result = replace(result, record=result.record | {"status": status, "counts": counts, "remarks": remarks})
    if result.folder is not None:
        benchmark_folder.finish(result.folder, result)
    return result
