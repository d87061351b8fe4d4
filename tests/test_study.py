"""A study's claims and files."""

import json
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import threadpoolctl

import netspread as ns
from netspread import study as study_module


@pytest.fixture
def new_study(tmp_path, monkeypatch):
    monkeypatch.setattr(study_module, "cache_root", lambda: tmp_path / "cache")
    monkeypatch.delenv("NETSPREAD_COLD", raising=False)
    return lambda seed=1, output_dir=None: ns.Study("demo", "quick", seed, output_dir, size=3)


def test_claims_come_before_findings_and_a_second_run_replaces_a_row(new_study, capsys):
    study = new_study()
    study.finding("our theory fits", 0, 0.005, 0.001, within=0.01)
    study.claim("it rises", 5, 0)
    study.claim("it rises", "> 1", 1.6, 0.22, where="Fig. 3")
    assert study.claims().to_numpy().tolist() == [
        ["it rises", "> 1", "1.6 ± 0.22", "inconclusive", "paper", "Fig. 3"],
        ["our theory fits", "0 ± 0.01", "0.005 ± 0.001", "reproduced", "ours", ""],
    ]
    assert capsys.readouterr().out == ""


def test_the_summary_shows_the_committed_verdict_beside_this_run(new_study, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(study_module, "shipped", lambda folder: tmp_path / folder)
    for out, error in (tmp_path, 0.01), (None, 1):
        study = new_study(output_dir=out)
        study.claim("it rises", "> 1", 0.5, error)
        study.summary()
    assert capsys.readouterr().out.splitlines()[-1].split()[-2:] == ["inconclusive", "differs"]


def test_a_call_is_seeded_by_its_arguments(new_study):
    def seed_of(*args, seed, **options):
        return seed

    def drawing(weights):
        return lambda rng: weights

    def seeds(study):
        weights, path = ns.generators.power_law_weights, ns.Network.from_networkx(nx.path_graph(4))
        cases = [1, 2, "a", ns.SIS(1, 1), ns.SIR(1, 1), ns.SIS(1, 2), path, path.with_weights([1, 2, 3])]
        cases += [drawing(weights(2)), drawing(weights(3)), np.arange(3), range(3), partial(max, 1), partial(max, 2)]
        return [study.run(seed_of, case, repeat=repeat) for case in cases for repeat in (0, 1)]

    first = seeds(new_study())
    assert first == seeds(new_study())
    assert len({*first, *seeds(new_study(seed=2))}) == 2 * len(first)


def test_simulate_is_the_library_call_with_a_seed(new_study):
    arguments = nx.path_graph(9), ns.SIR(2, 1), [1, 2]
    result = new_study().simulate(*arguments, runs=9)
    assert np.array_equal(result.density, ns.simulate(*arguments, runs=9, seed=result.seed).density)


def test_files_are_byte_stable_and_labels_stay_text(new_study, tmp_path):
    labels = ["=1+1", r"$\x$", 2**62 + 1]
    network = ns.Network.from_edges([labels[:2], labels[1:]])
    result = ns.simulate(
        network, ns.SI(1), [np.inf], initial=[labels[1]], seed=1, record=["infection_times", "infectors"]
    )
    for out in "ab":
        study = new_study(output_dir=tmp_path / out)
        study.setting("runs", quick=5, paper=50)
        study.figure("fig1", ns.plotting.outbreak(network, result).figure, pd.DataFrame({"node": labels}))
        study.claims()
    files = sorted(path.relative_to(tmp_path / "a") for path in (tmp_path / "a").rglob("*.*"))
    assert [file.name for file in files] == ["claims.csv", "fig1.csv", "run.json", "fig1.pdf", "fig1.png"]
    assert all((tmp_path / "a" / file).read_bytes() == (tmp_path / "b" / file).read_bytes() for file in files)
    assert (tmp_path / "a/data/demo/fig1.csv").read_text("utf-8").split() == ["node", "'=1+1", r"$\x$", str(2**62 + 1)]
    assert json.loads((tmp_path / "a/data/demo/run.json").read_text("utf-8"))["parameters"] == {"size": 3, "runs": 5}


def test_tasks_have_one_blas_thread_and_the_notebook_gets_its_own_back():
    def blas_threads(_=None):
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    study = ns.Study("blas", "quick", 1, None)
    study.executor = None
    study.map(abs, [1])  # Loads scipy's BLAS.
    with threadpoolctl.threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("This BLAS has no threads to set.")
        assert study.map(blas_threads, range(3)) == [{1}] * 3
        assert blas_threads() == {2}
