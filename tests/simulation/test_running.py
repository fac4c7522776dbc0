"""Seeds, executors, memory, interruption and bad input."""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import tracemalloc
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import ruinlib as rl
from ruinlib._claims.public import law_of
from ruinlib._numerics.paths import rates
from ruinlib._simulation import running, simulate

MODEL = rl.CramerLundberg("gamma(2)", loading=0.2)
DISCRETE = rl.DiscreteModel("expon", rl.MarkovChain([3, 0.5], [[1, 0], [0, 1]]))


def test_a_seed_gives_the_same_numbers_wherever_the_paths_run():
    def run(executor=None, seed=7):
        return rl.simulate(
            MODEL, [3, 90], paths=60_000, seed=seed, executor=executor
        ).value.tolist()

    with (
        ThreadPoolExecutor(1) as one,
        ThreadPoolExecutor(5) as five,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        assert run() == run(one) == run(five) == run(processes)
    assert run() != run(seed=8)
    assert run(seed=None) != run(seed=None)


@pytest.mark.parametrize("step", [None, 0.5])
def test_the_quick_loop_the_general_one_and_the_plotted_paths_agree(step):
    paths = rl.sample_paths(MODEL, 6, 30, step, paths=500, seed=1)
    ruins = rl.sample_ruins(MODEL, 6, 30, step, paths=500, seed=1)
    ends = np.array([(path.time[-1], -path.surplus[-1]) for path in paths if path.ruined])
    assert ends == pytest.approx(np.column_stack([ruins.time, ruins.deficit]))
    assert all(path.time[-1] == 30 and path.surplus.min() >= 0 for path in paths if not path.ruined)
    assert rl.simulate(MODEL, [9, 6], 30, step, paths=500, seed=1).ruined[1] == len(ends)


@pytest.mark.parametrize(
    "claims", ["expon", "lomax(1.2)", "uniform(1, 1e-3)", [0, 0, 1, 3]], ids=str
)
@pytest.mark.parametrize(
    ("intensity", "premium", "diffusion", "step"),
    [
        (1, 1.2, 0, None),
        (1, 1, 0, 1),
        (1, 1.2, 2, 0.3),
        (0, 0.1, 1, 0.5),
        (9, 10, 1, 20),
        ([3, 0, 0], 1.2, 0, None),
        ([0, 1, 2], [-1, 0, 5], 0, None),
        ([3, 0, 0], [0, 1, 3], 0.5, 0.7),
    ],
)
def test_the_squeeze_changes_no_path(claims, intensity, premium, diffusion, step, monkeypatch):
    model = rl.SeasonalModel(claims, intensity, premium, 3, diffusion)

    def ruined():
        capitals = ([0, 2], 8, [5, 20, 300], 5000, np.arange(50) / 2)
        runs = [rl.simulate(model, u, 100, step, 3000, seed=1, start=0.5) for u in capitals]
        return np.hstack([run.ruined for run in runs]).tolist()

    squeezed = ruined()
    monkeypatch.setattr(rates, "shorten", lambda *_: None)
    assert squeezed == ruined()


def test_models_meet_the_same_claims():
    def claims(model):
        (path,) = rl.sample_paths(model, 1000, 20, paths=1, seed=3)
        jumps = np.diff(path.time) == 0
        return np.array([path.time[1:][jumps], -np.diff(path.surplus)[jumps]])

    times, sizes = claims(MODEL)
    assert claims(MODEL.with_investment(rl.Stock(0.1, 1), 2)) == pytest.approx(claims(MODEL))
    capped = claims(MODEL.with_reinsurance(rl.ExcessOfLoss(2), 0.3))
    assert capped == pytest.approx(np.array([times, np.minimum(sizes, 2)]))


def test_no_ruined_path_is_not_certainty():
    found = rl.simulate(MODEL, 500, 1, paths=1000, seed=1)
    assert found.value == found.ruined == 0
    assert found.error > 0
    assert found.interval() == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))


def test_what_needs_no_paths():
    assert rl.simulate(rl.CramerLundberg("expon", 1, 1), [1, 9]).value.tolist() == [1, 1]
    assert rl.simulate(MODEL, 0, horizon=0) == 0
    assert rl.simulate(MODEL, []).shape == (0,)


def test_memory_does_not_grow_with_the_paths():
    rl.simulate(MODEL, 5, 5, paths=30_000)
    tracemalloc.start()
    rl.simulate(MODEL, 5, 5, paths=3_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3_000_000


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_a_long_run_shows_progress_and_stops_on_ctrl_c():
    code = (
        "import signal, ruinlib as rl; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from ruinlib import _notices; _notices.progress_wanted = lambda: True;"
        "rl.simulate(rl.CramerLundberg('expon', loading=1), 99, 1000, paths=10**11)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True) as child:
        try:
            assert any("paths/s" in line for line in child.stderr)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=120)[1]
        finally:
            child.kill()


def test_no_progress_bar_goes_into_a_log(monkeypatch, capsys):
    monkeypatch.setattr(running, "PROGRESS_DELAY", 0.0)
    monkeypatch.setitem(sys.modules, "IPython", None)  # another test may have started a shell
    rl.simulate(MODEL, 5, 5, paths=30_000)
    assert "paths" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sample", "paths", "message"),
    [
        (rl.sample_ruins, 10**12, "paths must be a whole number from 1 to 1,000,000,000,"),
        (rl.sample_ruins, 10**9, "at most 50,000,000 ruins to keep, got 1,000,000,000 paths"),
        (rl.sample_paths, 10**12, r"at most 5e\+07 points in all"),
        (rl.simulate, 10**13, "from 1 to 1,000,000,000,000,"),
    ],
)
def test_too_many_paths_are_refused_with_the_limit(sample, paths, message):
    with pytest.raises(ValueError, match=message):
        sample(MODEL, 1, 5, paths=paths, seed=1)


def test_the_limit_on_ruins_counts_only_the_ruined_paths(monkeypatch):
    monkeypatch.setattr(simulate, "MAX_RUINS", 5000)
    assert 1000 < len(rl.sample_ruins(MODEL, 12, 5, paths=50_000, seed=1).time) < 5000


def test_a_discrete_path_starts_in_the_state_that_is_named():
    rich, poor = (rl.sample_paths(DISCRETE, 50, 3, paths=1, seed=1, start=s)[0] for s in (0, 1))
    assert rich.surplus - poor.surplus == pytest.approx([0, 2.5, 5, 7.5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "expon"}, "model must be one of"),
        ({"capital": -1}, "capital .* got -1"),
        ({"paths": 0}, "paths must be a whole number"),
        ({"step": 0}, "step .* above 0"),
        ({"step": 1e-9, "model": MODEL.with_investment(rl.Stock(0, 1), 1)}, "shorten the horizon"),
        ({"seed": -1}, "seed must be"),
        ({"step": 1e12, "horizon": None}, "give a horizon"),
        ({"executor": 2}, "executor must"),
        ({"start": 3}, "start is for a seasonal model"),
        ({"strategy": 0.5}, "strategy must come from"),
        ({"model": DISCRETE, "step": 2}, "step must be 1"),
        ({"model": DISCRETE, "horizon": None}, "horizon must be given"),
        ({"model": rl.CramerLundberg("expon", loading=1e-9), "horizon": None}, "give a horizon"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        rl.simulate(**{"model": MODEL, "capital": 1, "horizon": 5} | arguments)


def test_sample_ruins_checks_its_executor_too():
    with pytest.raises(ValueError, match="executor must"):
        rl.sample_ruins(MODEL, 1, 5, executor=2)


def test_a_simulation_does_not_keep_its_law_alive():
    model = rl.CramerLundberg([1.0, 2.5], loading=0.2)
    rl.simulate(model, 1, 5, paths=10)
    table = weakref.ref(law_of(model.claims).measure)
    del model
    gc.collect()
    assert table() is None
