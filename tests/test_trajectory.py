import dataclasses
import os

import numpy as np
import pytest

import liedp as ld


@pytest.fixture
def trajectory():
    states = ld.SO3().sample(4, seed=0)
    return ld.Trajectory([0, 0.1, 1 / 3, 1.5], states, np.arange(6).reshape(3, 2) / 7, cost=2)


def test_csv_has_heads_and_every_digit(trajectory, tmp_path):
    trajectory.to_csv(tmp_path / "path.csv")
    table = np.genfromtxt(tmp_path / "path.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time", "g0", "g1", "g2", "g3", "u0", "u1")
    rows = np.array(table.tolist())
    assert np.array_equal(rows[:, 0], trajectory.times)
    assert np.array_equal(rows[:, 1:5], trajectory.states)
    assert np.array_equal(rows[:-1, 5:], trajectory.controls)
    assert np.isnan(rows[-1, 5:]).all()


def test_a_failed_write_leaves_the_old_file_and_no_other(trajectory, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space left")

    (tmp_path / "path.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        trajectory.to_csv(tmp_path / "path.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_bad_path_is_named(trajectory, tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"):
        trajectory.to_csv(tmp_path / "missing" / "path.csv")
    with pytest.raises(IsADirectoryError, match="must name a file"):
        trajectory.to_csv(tmp_path)
    with pytest.raises(TypeError, match="path must be"):
        trajectory.to_csv(3)


def test_a_trajectory_cannot_be_changed(trajectory):
    assert trajectory.duration == 1.5
    with pytest.raises(dataclasses.FrozenInstanceError):
        trajectory.cost = 0
    with pytest.raises(ValueError, match="read-only"):
        trajectory.controls[0] = 0


def test_lengths_must_agree(trajectory):
    with pytest.raises(ValueError, match=r"got \(4,\), \(4, 4\), \(4, 2\)"):
        dataclasses.replace(trajectory, controls=np.zeros((4, 2)))


@pytest.mark.skipif(os.name == "nt", reason="files have no modes there")
def test_a_file_that_is_replaced_keeps_its_mode(trajectory, tmp_path):
    (file := tmp_path / "private.csv").touch(0o600)
    trajectory.to_csv(file)
    assert file.stat().st_mode & 0o777 == 0o600
