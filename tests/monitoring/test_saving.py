"""Saving loses no look, and leaves a file as a plain write would."""

import errno
import os
import stat
import sys
import tempfile
from pathlib import Path

import pytest

import lifelines_nph as nph
from lifelines_nph.cli import main
from lifelines_nph.reporting.saving import save_bytes

from ..compatibility.record import STORED
from .trials import COLUMNS, cut, graph, monitor, trial

DATA = trial(1).sample(1)
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
as_root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="changes owners")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("start", [monitor, graph])
def test_a_file_with_later_looks_is_kept(start, tmp_path):
    path, looks = tmp_path / "trial.json", start()
    for events in (140, 280):
        looks.add_look(cut(DATA, events), *COLUMNS).save(path)
    looks.save(path)
    assert [*tmp_path.iterdir()] == [path]
    whole = path.read_text()
    path.chmod(0o600)
    with pytest.warns(nph.AnalysisWarning, match=r"kept as 'trial\.earlier-1\.json'"):
        start().add_look(cut(DATA, 140), *COLUMNS).save(path)
    with pytest.warns(nph.AnalysisWarning, match=r"kept as 'trial\.earlier-2\.json'"):
        monitor().add_statistic(140, -1).add_statistic(280, -1).save(path)  # another trial
    assert (tmp_path / "trial.earlier-1.json").read_text() == whole
    assert mode_of(tmp_path / "trial.earlier-1.json") == mode_of(path)


@pytest.mark.parametrize("name", ["monitor-format-1", "monitor-format-2", "graph-format-1"])
def test_a_file_of_an_earlier_format_is_saved_over_quietly(name, tmp_path):
    (path := tmp_path / "trial.json").write_bytes((STORED / f"{name}.json").read_bytes())
    (nph.HypothesisGraph if "graph" in name else nph.Monitor).load(path).save(path)
    assert [*tmp_path.iterdir()] == [path]


@pytest.mark.parametrize("start", [monitor, graph])
def test_saving_needs_a_path(start):
    with pytest.raises(TypeError, match="path must name the file"):
        start().save(None)


@on_posix
def test_a_draft_is_private_and_a_link_sees_the_new_content(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_bytes(b"the old text")
    path.chmod(0o640)
    modes, chown = [], os.chown
    monkeypatch.setattr(os, "chown", lambda *args: (modes.append(mode_of(args[0])), chown(*args)))
    save_bytes(b"second", path)
    assert (modes, mode_of(path)) == ([0o600], 0o640)
    (link := tmp_path / "b").hardlink_to(path)
    save_bytes(b"new", path)
    assert link.read_bytes() == b"new"
    assert sorted(tmp_path.iterdir()) == [path, link]


@as_root
def test_owner_and_group_stay(tmp_path):
    (path := tmp_path / "a").touch()
    os.chown(path, 1234, 5678)
    save_bytes(b"new", path)
    assert (path.stat().st_uid, path.stat().st_gid, path.read_bytes()) == (1234, 5678, b"new")


@on_posix
def test_a_locked_file_is_refused():
    user = os.geteuid()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        (path := Path(folder, "a")).write_bytes(b"old")
        path.chmod(0o444)
        os.seteuid(user or 1234)  # root may write anything
        try:
            with pytest.raises(PermissionError):
                save_bytes(b"new", path)
        finally:
            os.seteuid(user)
        assert path.read_bytes() == b"old"


@on_posix
def test_standard_output_is_written_through(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    with log.open("a") as stream:
        save_bytes(b"page\n", f"/dev/fd/{stream.fileno()}")
        (tmp_path / "out").symlink_to(f"/dev/fd/{stream.fileno()}")  # as /dev/stdout is
        save_bytes(b"again\n", tmp_path / "out")
    assert log.read_text() == "before\npage\nagain\n"


def test_the_command_saves_only_once_it_has_printed(tmp_path, monkeypatch, capsys):
    def no_room(text):
        raise OSError(errno.ENOSPC, "No space left on device")

    monitor().save(saved := tmp_path / "trial.json")
    cut(DATA, 210).to_csv(table := tmp_path / "cut.csv", index=False)
    flags = ["--time", "duration", "--event", "event", "--group", "arm", "--save"]
    command = ["monitor", str(saved), str(table), *flags, str(saved)]
    with monkeypatch.context() as patch:
        patch.setattr(sys.stdout, "write", no_room)
        assert main(command) == 1
    assert "not saved" in capsys.readouterr().err
    assert main(command) == 0
    assert len(nph.Monitor.load(saved).summary) == 1
