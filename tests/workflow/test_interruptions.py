"""A run that is killed, and runs that meet."""

import os
import signal
import time

from studies import DATASETS_ONLY, assert_same_datasets, command, run_here, started, write_config, written

STUDY = {"grid": {"D": [0.03, 0.04, 0.05, 0.06]}, "batch_size": 1}


def await_a_batch(process, output):
    while not any(output.rglob("*.npz")):
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.02)


def test_a_live_run_keeps_others_out_of_its_folder_and_a_killed_one_is_finished(tmp_path):
    config, output = write_config(tmp_path, **STUDY), tmp_path / "results"
    run = ("ratetip", "run", config, "--cores", "1", *DATASETS_ONLY)
    with started(*run, cwd=tmp_path) as first:
        await_a_batch(first, output)
        os.killpg(first.pid, signal.SIGSTOP)
        time.sleep(0.2)
        before = written(output)

        assert f"another run (process {first.pid}" in command(*run, cwd=tmp_path, succeeds=False)
        other = write_config(tmp_path, "other.yaml", output=str(tmp_path / "results2"))
        assert "1 solved" in command("ratetip", "run", other, *DATASETS_ONLY, cwd=tmp_path)
        assert written(output) == before
        assert not any(output.glob("*.nc"))
    assert first.returncode == -signal.SIGKILL

    finished, of_the_other = written(output, "*.npz"), written(tmp_path / "results2")
    assert 1 <= len(finished) < 4
    assert "4 solved, 0 failed" in command(*run, cwd=tmp_path)
    assert finished.items() <= written(output, "*.npz").items()
    assert written(tmp_path / "results2") == of_the_other
    run_here(write_config(tmp_path / "unbroken", **STUDY))
    assert_same_datasets(output, tmp_path / "unbroken/results")
