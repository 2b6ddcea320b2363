"""`phess submit`, with mock schedulers and the real mpiexec."""

import pytest

from tests.studies import MPIEXEC, five_bus_file, phess, read_json


def submit(cluster, *arguments, scheduler="slurm", code=0, **variables):
    flags = ("--scheduler", scheduler, "--ranks", 2)
    env = {**cluster.env, **variables}
    return phess("submit", *arguments, *flags, env=env, cwd=cluster.folder, code=code)


def test_the_submitted_script_solves_the_study(cluster, solved):
    folder = "it's a $(study)\n#PBS -q x"
    five_bus_file(cluster.folder / folder)
    flags = ("--out", f"{folder}/out", "--set", f"scenarios.file={folder}/days.csv")
    done = submit(cluster, f"{folder}/study.toml", *flags, f"--launcher={MPIEXEC}", scheduler="pbs")
    assert "8.server" in done.stdout
    [[script]] = cluster.calls("qsub")
    code, output = cluster.run(script)
    assert code == 0, output
    result = read_json(cluster.folder / folder / "out/result.json")
    assert result["ranks"] == 2
    assert result["expected_cost"] == pytest.approx(solved[1]["expected_cost"], rel=5e-5)


def test_a_dry_run_prints_only_the_script(cluster):
    done = submit(cluster, "--dry-run", "--set", "scenarios.count=1")
    assert done.stdout.startswith("#!/bin/bash\n#SBATCH --job-name=phess-paper\n")
    assert "Note:" not in done.stdout
    assert "Only 1 of the 2 ranks" in done.stderr
    assert not cluster.calls("sbatch")
    assert not (cluster.folder / "results").exists()


def test_a_bad_study_is_not_submitted(cluster):
    assert "unknown key" in submit(cluster, "--set", "scenarios.cuont=3", code=2).stderr
    assert not cluster.calls("sbatch")


def test_another_studys_checkpoint_is_found_before_the_queue(cluster, solved):
    study = solved[0]
    flags = (study, "--out", study.with_name("out"))
    done = submit(cluster, *flags, "--set", "plant.1.mw=7", code=2)
    assert "plant.1.mw" in done.stderr
    assert not cluster.calls("sbatch")
    assert "Submitted batch job 7" in submit(cluster, *flags).stdout


def test_the_schedulers_refusal_is_shown(cluster):
    cluster.install("sbatch", "echo 'invalid partition' >&2; exit 1")
    assert "invalid partition" in submit(cluster, code=2).stderr


def test_without_a_scheduler_the_remedy_is_a_dry_run(cluster):
    assert "--dry-run" in submit(cluster, code=2, PATH=str(cluster.folder)).stderr
    assert not (cluster.folder / "results").exists()


def test_pbs_asks_for_as_few_whole_nodes_as_hold_the_ranks(cluster):
    hosts = "".join(f"localhost\n     resources_available.ncpus = {n}\n\n" for n in (8, 1, 1))
    cluster.install("pbsnodes", f"echo '{hosts}'")
    done = submit(cluster, "--dry-run", scheduler="pbs")
    assert "#PBS -l select=2:ncpus=1:mpiprocs=1\n" in done.stdout
    assert "asks for 2 node(s)" in done.stderr
