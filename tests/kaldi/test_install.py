"""Copying the scripts into a recipe."""

import os
from pathlib import Path

LOCAL = Path(__file__).resolve().parents[2] / "local"


def test_scripts_are_copied_beside_the_recipes_own(tmp_path, lmadapt):
    (tmp_path / "score.sh").write_text("mine")
    listed = lmadapt("install-scripts", tmp_path).stdout.splitlines()
    assert listed == [str(tmp_path / path.name) for path in sorted(LOCAL.glob("*.sh"))]
    for source in LOCAL.glob("*.sh"):
        assert (tmp_path / source.name).read_bytes() == source.read_bytes()
    assert os.access(tmp_path / "lmadapt_rescore.sh", os.X_OK)
    assert (tmp_path / "score.sh").read_text() == "mine"


def test_an_edited_script_is_replaced_only_by_force(tmp_path, lmadapt):
    lmadapt("install-scripts", tmp_path)
    (script := tmp_path / "lmadapt_graph.sh").write_text("edited")
    assert "lmadapt_graph.sh" in lmadapt("install-scripts", tmp_path, fails=True).stderr
    assert script.read_text() == "edited"
    lmadapt("install-scripts", tmp_path, "--force")
    assert script.read_bytes() == (LOCAL / script.name).read_bytes()
