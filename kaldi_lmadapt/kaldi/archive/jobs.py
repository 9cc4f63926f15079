"""The archives of a decode dir, and whether all of its jobs finished."""

from __future__ import annotations

import logging
import os
import re
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.reading import PathLike

log = logging.getLogger(__name__)

# A command that writes a single job must not write num_jobs, which tells scripts that all the
# jobs are done. It notes under this name how many there will be.
PLANNED_JOBS = ".planned_jobs"

_JOB = re.compile(r"lat\.([1-9]\d{0,8})\.gz")
# The last line that run.pl writes in a log, and the one that queue.pl and slurm.pl write.
_FAILED = re.compile(rb"^# (?:Ended \(code [1-9]|Finished at .* with status [1-9])", re.MULTILINE)
_LOG_TAIL_BYTES = 400


def jobs_in(folder: PathLike) -> set[int]:
    """The numbers of the ``lat.JOB.gz``. There are none unless this is a decode dir."""
    names = os.listdir(folder) if os.path.isdir(folder) else []
    return {int(found[1]) for name in names if (found := _JOB.fullmatch(name))}


def job_files(folder: PathLike) -> list[Path]:
    """A decode dir's ``lat.JOB.gz``, in order; all of its jobs must be there."""
    jobs, paths = _job_count(Path(folder)), []
    for job in range(1, jobs + 1):
        path = Path(folder, f"lat.{job}.gz")
        # A job that found no lattice still writes a gzip header; one that was killed does not.
        if not path.exists() or not path.stat().st_size:
            cause = f"job {job} of {jobs} is {'empty' if path.exists() else 'missing'}"
            raise bad_file(path, cause, "Rerun that job")
        if _failed(record := Path(folder, "log", f"decode.{job}.log")):
            log.warning("%s says that the job failed, so %s may lack utterances", record, path)
        paths.append(path)
    return paths


def _job_count(folder: Path) -> int:
    present = max(jobs_in(folder))
    if (folder / "num_jobs").exists():
        if present > (jobs := _read_count(folder / "num_jobs")):
            log.warning("%s: ignoring the lat.*.gz beyond num_jobs, which is %d", folder, jobs)
        return jobs
    if any(folder.glob(".*.partial/num_jobs")):
        cause = "it has no num_jobs, because the command that wrote it did not finish"
        raise bad_file(folder, cause, "Run that command again")
    if (folder / PLANNED_JOBS).exists():
        return _read_count(folder / PLANNED_JOBS)
    log.warning("%s has no num_jobs, so it may be unfinished; taking %d jobs", folder, present)
    return present


def _read_count(path: Path) -> int:
    if not re.fullmatch(rb"[1-9]\d{0,8}", text := path.read_bytes().strip()):
        raise bad_file(path, f"expected a number, found {excerpt(text)}", "Correct it")
    return int(text)


def _failed(record: Path) -> bool:
    """A decoder that dies between two utterances leaves an archive that looks whole."""
    try:
        with open(record, "rb") as stream:
            stream.seek(max(record.stat().st_size - _LOG_TAIL_BYTES, 0))
            return _FAILED.search(stream.read()) is not None
    except OSError:
        return False
