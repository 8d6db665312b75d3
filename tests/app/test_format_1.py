"""What was stored in format 1 opens whole in every later version. Never edit or rewrite format_1/.

Its folders are as Gridfront wrote them, but for their reports, which are large and can be written again.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridfront

TABLES = {
    "solve": {"front": "front", "plans": "plans", "schedule": "schedule", "history": "history"},
    "exact": {"front": "front", "plans": "plans", "schedule": "schedule"},
    "solve/validation": {"validation": "plans", "better_plans": "better_plans", "better_schedule": "better_schedule"},
    "benchmark": {"runs": "runs", "fronts": "fronts", "exact_fronts": "exact_fronts"},
    "study": {"study": "table", "plans": "plans", "schedule": "schedule"},
}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored")


def test_the_case_file_poses_the_problem_that_it_did(stored):
    case = gridfront.load_case(stored / "case" / "case.toml")
    assert case.hash == json.loads((stored / "exact" / "run.json").read_text())["case_hash"]
    row = gridfront.evaluate(case).iloc[0]
    assert (row["eens_mwh"], row["loss_mwh"]) == pytest.approx((65.278108, 63.196382))


@pytest.mark.parametrize("name", TABLES)
def test_a_folder_opens_with_the_tables_that_it_stored(stored, name):
    result = gridfront.open_run(stored / name)
    for file, attribute in TABLES[name].items():
        written = pd.read_csv(stored / name / f"{file}.csv").select_dtypes("number").dropna(axis=1, how="all")
        opened = getattr(result, attribute)[written.columns].astype(float)
        pd.testing.assert_frame_equal(opened, written.astype(float), rtol=1e-6, atol=1e-7)
    assert "format one" in gridfront.report(result).read_text("utf-8")


def test_stored_bounds_still_judge_and_stored_runs_resume(stored):
    case, before = gridfront.load_case(stored / "case"), gridfront.open_run(stored / "exact")
    assert gridfront.validate(case, stored / "solve", reference=stored / "exact", sharpen=False, workers=1).passed
    searched = gridfront.solve(case, generations=3, workers=1, out=stored / "solve", resume=True)
    assert searched.history["evaluations"].tolist()[0] == 6
    assert searched.record["counts"]["generations"] == 3
    proven = gridfront.exact(case, workers=1, out=stored / "exact", resume=True)
    pd.testing.assert_frame_equal(proven.front, before.front)
