"""A small case, with its exact front, for the tests of benchmarks."""

from functools import cache

import gridfront

TINY = {"seeds": 2, "population": 6, "evaluations": 18, "workers": 1}


@cache
def small_case():
    sites = {f"{kind}.buses": [5, 9] for kind in ("pv", "wind", "load", "storage")}
    return gridfront.load_case("paper", sites | {f"{kind}.max_sites": 1 for kind in ("pv", "wind", "load")})


@cache
def exact_run():
    return gridfront.exact(small_case(), grid=2, gap=0.01, workers=1)


def tiny_benchmark(methods, **settings):
    return gridfront.benchmark(small_case(), methods=methods, **({"reference": exact_run()} | TINY | settings))


def timeless(benchmark):
    """What must be the same on any machine."""
    runs = benchmark.runs.query("budget == 'evaluations'")
    return runs.drop(columns=["seconds", "cpu_share"]).reset_index(drop=True)


def stub_report(monkeypatch):
    """Drawing the page takes longer than these benchmarks do."""
    monkeypatch.setattr("gridfront.pages.write_report", lambda result, path: path.write_text(repr(result)))
