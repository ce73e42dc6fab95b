"""What `gravlab lab` puts into a folder, at first and after an upgrade."""

import re
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from gravlab.cli import copies, lab, main, notebooks
from gravlab.parameters import cells_of


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def test_every_link_of_the_copies_leads_to_a_file_in_their_folder(tmp_path, monkeypatch, capsys):
    assert lab.copy_notebooks(tmp_path) == len(notebooks.select([]))
    texts = {path: path.read_text(encoding="utf-8") for path in tmp_path.glob("*/*.md")}
    for path in tmp_path.glob("*.ipynb"):
        texts[path] = "\n".join(source for _, source in cells_of(path))
    targets = {
        (path.parent / link).resolve()
        for path, text in texts.items()
        for link in re.findall(r"\]\(([\w./-]+\.[a-z]+)[#)]", text)
    }
    assert tmp_path / copies.DOCS / "verdicts.md" in targets
    assert not [t for t in targets if not (t.is_file() and t.is_relative_to(tmp_path))]
    monkeypatch.chdir(tmp_path)
    notebooks.named([])
    assert capsys.readouterr().err == ""  # no copy passes for an edited one


def test_an_upgrade_brings_new_files_and_keeps_edits(tmp_path, capsys):
    old = {"edited.ipynb": b"1", "untouched.ipynb": b"1", "same.ipynb": b"1"}
    copies.update(tmp_path, old)
    for name in ("edited.ipynb", "same.ipynb", "edited.kept-1.ipynb"):
        (tmp_path / name).write_bytes(name.encode())
    before = files_in(tmp_path)
    assert copies.update(tmp_path, old) == [] and files_in(tmp_path) == before

    new = {"edited.ipynb": b"2", "untouched.ipynb": b"2"}
    copies.update(tmp_path, old | new)
    assert files_in(tmp_path) == before | new | {"edited.kept-2.ipynb": b"edited.ipynb"}
    (line,) = capsys.readouterr().err.splitlines()
    assert "edited.kept-2.ipynb" in line


@pytest.mark.parametrize("record", [None, b"", b"[1]"])
def test_without_a_record_a_copy_that_differs_is_kept(record, tmp_path):
    (tmp_path / "a.ipynb").write_bytes(b"old")
    if record is not None:
        (tmp_path / copies.RECORD).write_bytes(record)
    copies.update(tmp_path, {"a.ipynb": b"new"})
    assert files_in(tmp_path) == {"a.ipynb": b"new", "a.kept-1.ipynb": b"old"}


@pytest.mark.parametrize("folder", [[], [str(notebooks.NOTEBOOKS)]])
def test_a_checkout_is_served_with_its_docs_and_gets_no_copies(folder, monkeypatch):
    def start(command, cwd, env):
        first = next(word for word in command if "default_url" in word).partition("/tree/")[2]
        assert (cwd / first).is_file() and (cwd / "docs").is_dir()
        return SimpleNamespace(wait=lambda: 0)

    monkeypatch.setattr(lab.subprocess, "Popen", start)
    monkeypatch.setattr(lab.precompile, "in_background", nullcontext)
    monkeypatch.setattr(lab.signal, "signal", lambda *_: None)
    monkeypatch.delattr(copies, "update")
    assert main(["lab", *folder]) == 0
