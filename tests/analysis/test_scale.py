import copy
import os
import subprocess
import sys
import threading
import time

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import agjax
from agjax.analysis.execution import runner
from agjax.analysis.priors.prior import build_prior
from agjax.files.studies import starters

OF = ["surplus.graziers", "price.beef"]


def assert_same(ours, theirs):
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-11, atol=1e-13)


def test_batches_shard_over_several_devices(beef, tmp_path):
    program = f"""
import agjax, jax, numpy as np
from agjax.analysis.priors.prior import build_prior, draw_parameters
from agjax.analysis.execution.runner import ChunkSolver, prepare
jax.config.update("jax_num_cpu_devices", 3)
model = agjax.load({str(starters()["edm"])!r})
case, of = prepare(model, "research", build_prior(model, "research")), model.results.select({OF})
draws = draw_parameters(case.prior, np.full((30, case.prior.dimension), 0.5))
values = ChunkSolver(case, of, 30).solve_chunk(draws).values
assert [shard.data.shape for shard in values.addressable_shards] == [(2, 10)] * 3
agjax.uncertainty(model, 5000, of={OF}).summary.to_pickle({str(tmp_path / "out")!r})
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert_same(pd.read_pickle(tmp_path / "out"), agjax.uncertainty(beef, 5000, of=OF).summary)


def test_a_cluster_gives_the_same_answer_though_a_worker_is_killed(beef, tmp_path):
    options = {"draws": 40_000, "of": OF, "chunk": 256, "sampling": "sobol"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        victim, done_by_then = next(iter(client.run(os.getpid).values())), []

        def kill_midway():
            deadline = time.monotonic() + 120
            while len(list(tmp_path.glob("*.npz"))) < 20 and time.monotonic() < deadline:
                time.sleep(0.005)
            os.kill(victim, 9)
            done_by_then.append(len(list(tmp_path.glob("*.npz"))))

        killer = threading.Thread(target=kill_midway)
        killer.start()
        spread = agjax.uncertainty(beef, **options, scheduler=cluster.scheduler_address, checkpoint=tmp_path)
        killer.join()
        indices = agjax.sobol(beef, OF, chunk=256, scheduler=client)
    assert 20 <= done_by_then[0] < 157
    assert_same(spread.summary, agjax.uncertainty(beef, **options).summary)
    assert_same(indices, agjax.sobol(beef, OF, chunk=256))


def test_a_killed_run_resumes_to_the_same_answer_and_refuses_changed_inputs(cli, tmp_path):
    cli("new", "m.toml")
    command = ["uncertainty", "m.toml", "--draws", "100000", "--chunk", "256", "--of", ",".join(OF), "--format", "csv"]
    resumable = [*command, "--checkpoint", "saved"]
    with subprocess.Popen([sys.executable, "-m", "agjax", *resumable], stdout=subprocess.DEVNULL) as process:
        while len(list(tmp_path.glob("saved/0*.npz"))) < 40 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    first, damaged, *rest = sorted(tmp_path.glob("saved/0*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    written = first.stat().st_mtime_ns
    assert 30 < len(rest) < 389
    assert_same(cli(*resumable).frame, cli(*command).frame)
    assert first.stat().st_mtime_ns == written
    for change, named in ((["--seed", "1"], "seed"), (["--set", "supply_elasticity.services=4"], "overrides")):
        code, _, err = cli(*resumable, *change)
        assert code == 2 and f"in its {named}" in err
    (tmp_path / "m.toml").write_text((tmp_path / "m.toml").read_text().replace("= 0.1 ", "= 0.2 "))
    assert "in its files" in cli(*resumable).err


def test_a_checkpoint_notices_a_changed_function(tmp_path):
    def run(power):
        model = agjax.from_function(lambda p: {"y": p["x"] ** power}, {"x": 1.0}, uncertainty={"x": "Uniform(0, 1)"})
        return agjax.sobol(model, "y", 64, checkpoint=tmp_path)

    assert_same(run(2), run(2))
    with pytest.raises(agjax.InputError, match="in its Python functions"):
        run(3)


def test_programs_that_factorise_stacks_of_matrices_take_turns(grains):
    def waits(model, scenario):
        case = runner.prepare(model, scenario, build_prior(model, scenario, None))
        wrt, of = case.prior.moved, model.results.select("*")
        held = runner._solve_draws.turn(case.model, case.params, np.ones((len(wrt), 8)), wrt, of)
        return isinstance(held, threading.Semaphore)

    def function(p):
        return {"y": jnp.linalg.inv(p["a"] * jnp.eye(40)).sum()}

    own = agjax.from_function(function, {"a": 2.0}, uncertainty={"a": "Uniform(1, 2)"})
    assert waits(own, "base") and not waits(grains, "farm_cost")
    mean = agjax.uncertainty(own, 2048, sampling="sobol", chunk=128).summary["mean"].item()
    assert mean == pytest.approx(40 * np.log(2), rel=1e-4)


def test_the_guard_is_looked_up_once_for_a_case_and_is_not_sent_to_workers(monkeypatch):
    model = agjax.from_function(lambda p: {"y": 2 * p["a"]}, {"a": 2.0}, uncertainty={"a": "Uniform(1, 2)"})
    case = runner.prepare(model, "base", build_prior(model, "base"))
    solver = runner.ChunkSolver(case, model.results.select("*"), chunk=4)
    guards = []

    def turn(*arguments):
        guards.append(threading.Semaphore())
        return guards[-1]

    monkeypatch.setattr(runner._solve_draws, "turn", turn)
    draws = np.arange(10.0)[None]
    np.testing.assert_array_equal(solver.solve(draws).values, 2 * draws)
    assert len(guards) == 1
    copy.copy(solver).solve(draws)  # which rebuilds it as pickling does
    assert len(guards) == 2
