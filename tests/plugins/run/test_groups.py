"""Rows are made in groups, and nobody can tell from the table."""

from pathlib import Path

import pytest

import ecgfw
from ecgfw_run import _groups as groups
from tests.plugins.run.support import cli, contents, set_trap, table, write_archive, write_ecg


class Pretend(ecgfw.Executor):
    """Takes numbers for tasks, each with its own duration. One that has none is lost."""

    def __init__(self, seconds):
        self.seconds, self.sizes = seconds, []

    def map(self, function, items, timeout_s):
        for group in items:
            self.sizes.append(len(group))
            each = [self.seconds[task] for _, task in group]
            yield ecgfw.Lost("hung") if None in each else ([-t for _, t in group], sum(each))


def made(seconds):
    workers = Pretend(seconds)
    found = groups.results(workers, None, range(len(seconds)), 1, most=16)
    return [(task, result) for _, task, result in found], workers.sizes


def test_groups_grow_while_they_are_quick_and_shrink_when_files_are_slow():
    pairs, sizes = made([0.01] * 37 + [1] * 20)
    assert pairs == [(task, -task) for task in range(57)]
    assert sizes == [1, 4, 16, 16, 16, 1, 1, 1, 1]


def test_only_the_task_that_spoils_a_group_is_lost():
    pairs, _ = made([None if task in (0, 9, 10, 39) else 0.01 for task in range(40)])
    assert sorted(task for task, _ in pairs) == list(range(40))
    assert {task for task, outcome in pairs if outcome != -task} == {0, 9, 10, 39}


@pytest.fixture
def full_groups(monkeypatch):
    """Let groups grow however slow this machine is."""
    monkeypatch.setattr(groups, "_GROUP_S", 1e6)


@pytest.mark.usefixtures("full_groups")
def test_a_row_is_the_same_in_a_group_as_alone(monkeypatch):
    write_archive(15)
    write_ecg("ecgs/e09.hea", 70, duration_s=25)
    Path("ecgs/e10.dat").write_bytes(bytes(Path("ecgs/e10.dat").stat().st_size))
    ecgfw.Sidecar(edits=ecgfw.Edits(marks={"t_offset": 333})).save(Path("ecgs/e11.hea.ecgfw.json"))
    together = ecgfw.run("ecgs", out="together", executor="inline", exports=["beats", "notes"])
    monkeypatch.setattr(groups, "MOST_TASKS", 1)
    ecgfw.run("ecgs", out="alone", executor="inline", exports=["beats", "notes"])

    assert contents("together") == contents("alone")
    assert together.failed == 1
    assert len({row["qt_ms"] for row in together.rows()}) == 15


@pytest.mark.usefixtures("full_groups")
def test_a_file_that_hangs_or_crashes_in_a_group_is_one_failed_row():
    write_archive(20)
    set_trap(7, "crash")
    set_trap(14, "hang")
    assert cli("ecgs", "--out", "out", "--jobs", "1", "--timeout", "3").exit_code == 1

    rows = table("out/results.csv")
    assert "e07.hea: it crashed its worker" in rows[7]["message"]
    assert "e14.hea: it took more than 3 s" in rows[14]["message"]
    rates = [round(float(row["hr_bpm"])) for row in rows if row["status"] == "ok"]
    assert rates == [60 + number for number in range(20) if number not in (7, 14)]
