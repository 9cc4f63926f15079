"""Copying the shell scripts into a recipe."""

from __future__ import annotations

from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file, first_few
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import output_dir

# In the repository this is a link to local/; a wheel holds the files.
_SCRIPTS = Path(__file__).parent.parent / "scripts"
_LIBRARY = "lmadapt_lib"


def install_scripts(folder: PathLike, *, force: bool = False) -> list[Path]:
    """Copy the scripts, and return their paths. Only `force` replaces ones that differ."""
    scripts = {path.name: path.read_bytes() for path in sorted(_SCRIPTS.glob("lmadapt_*.sh"))}
    if not scripts:
        raise bad_file(_SCRIPTS, "the scripts are missing", "Install the package again")
    paths = [Path(folder, name) for name in scripts]
    differing = [p.name for p in paths if p.exists() and p.read_bytes() != scripts[p.name]]
    if differing and not force:
        cause = f"these scripts were edited, or are of another version: {first_few(differing)}"
        raise bad_file(folder, cause, "Add --force to replace them")
    with output_dir(folder, marker=f"{_LIBRARY}.sh") as new:
        for name, content in scripts.items():
            (path := new / name).write_bytes(content)
            if not name.startswith(_LIBRARY):
                mode = path.stat().st_mode
                path.chmod(mode | (mode & 0o444) >> 2)  # Whoever may read it may run it.
    return paths
