"""examples/paper: its inputs load, and its figures come out of the committed tables."""

import importlib
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[1]


@pytest.fixture
def reproduce(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "paper")
    return importlib.import_module("reproduce")


def test_every_run_has_the_papers_orbitals_and_pulse(reproduce):
    assert {run for item in reproduce.ITEMS.values() for run in item.runs} == {
        name for name in reproduce.EVERY_RUN if not name.startswith("check")
    }
    for name, run in reproduce.EVERY_RUN.items():
        job = run.job()
        count, orbitals = int(name[-1]) if name[-2] == "_" else 7, job.problem.orbitals
        assert (orbitals.sigma + orbitals.pi, orbitals.pi) == (count, 2 * (count >= 5)), name
        assert orbitals.nuclear == (count if job.problem.molecule.quantum else 1), name
        if run.kind != "ground":
            cycles = job.laser.end * job.laser.frequency / (2 * np.pi)
            assert cycles == pytest.approx(30 if name.startswith("long") else 8), name


def test_the_committed_figures_are_redrawn_without_run_files(reproduce, tmp_path):
    shutil.copytree(ROOT / "docs" / "paper", tmp_path / "paper")
    assert reproduce.main(["--draw", "--docs", str(tmp_path), "--runs", str(tmp_path / "runs")]) == 0
    drawn = sorted(tmp_path.glob("*.png"))
    assert (
        [path.stem for path in drawn] == sorted(path.stem for path in (ROOT / "docs").glob("fig??.png")) != []
    )
    assert all(imread(path)[..., :3].std() > 0.1 for path in drawn)
    assert not (tmp_path / "runs").exists()


def test_an_unknown_name_is_refused(reproduce, capsys):
    with pytest.raises(SystemExit, match="2"):
        reproduce.main(["fig12"])
    assert "there is no fig12" in capsys.readouterr().err
