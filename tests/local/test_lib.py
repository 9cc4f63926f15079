"""Options and resumable steps, on toy jobs."""

import subprocess

import pytest

from tests.local.workbench import AWKWARD, ROOT

_NAMES = (path.stem.removeprefix("lmadapt_") for path in ROOT.glob("local/lmadapt_*.sh"))
SCRIPTS = sorted(name for name in _NAMES if name.split("_")[0] != "lib")

TOY = """#!/usr/bin/env bash
# Copies files.

# Begin configuration section.
cmd=run.pl  # how to run jobs
nj=4        # how many
loud=false  # a switch
suffix=     # what to append
# End configuration section.
. local/lmadapt_lib.sh
start 1 "$@"
dir=${arguments[0]}
copy() {
  echo "$1" >>ran
  grep -v broken "$2" >"$3"
  echo "$4" >>"$3"
  sed -n 's/^odd/lmadapt: warning:/p' "$2" >&2
}
step "$dir/log/copy" --nj "$nj" --in in.@JOB@ common --out "$dir/out.@JOB@" -- \\
  copy @JOB@ in.@JOB@ "$dir/out.@JOB@" "$suffix"
"""


@pytest.fixture(params=["bench", "kaldi"])
def toy(request):
    """Runs the toy script, without Kaldi or through run.pl. Returns the jobs that did work."""
    bench = request.getfixturevalue(request.param)
    (bench / "toy.sh").write_text(TOY)
    for name in ("in.1", "in.2", "in.3", "in.4", "common"):
        (bench / name).write_text(f"{name}\n")

    def run(*options, fails=False):
        (bench / "ran").write_text("")
        run.stderr = bench.run("bash", "toy.sh", *options, AWKWARD, fails=fails).stderr
        return sorted(map(int, (bench / "ran").read_text().split()))

    run.path, run.out = bench.path, bench / AWKWARD
    return run


@pytest.mark.slow
def test_a_rerun_does_what_is_missing_or_outdated(toy):
    assert toy() == [1, 2, 3, 4]
    (toy.path / "in.1").touch()
    assert toy() == []
    log = (toy.out / "log/copy.3.log").read_text()
    (toy.out / "out.1").unlink()
    (toy.path / "in.2").write_text("new\n")
    (toy.out / "out.4").write_text("damaged\n")
    assert toy() == [1, 2, 4]
    assert (toy.out / "out.2").read_text() == "new\n\n"
    assert (toy.out / "log/copy.3.log").read_text() == log
    (toy.path / "common").write_text("new\n")
    assert toy() == [1, 2, 3, 4]
    assert toy("--suffix", AWKWARD) == [1, 2, 3, 4]
    assert (toy.out / "out.1").read_text() == f"in.1\n{AWKWARD}\n"


def test_a_failed_job_names_its_log_and_runs_again_alone(toy):
    (toy.path / "in.3").write_text("broken\n")
    assert toy(fails=True) == [1, 2, 3, 4]
    named = [line for line in toy.stderr.splitlines() if "failed; the log is" in line]
    assert named == [f"toy.sh: failed; the log is {toy.out}/log/copy.3.log"]
    assert toy(fails=True) == [3]
    (toy.path / "in.3").write_text("mended\n")
    assert toy() == [3]


@pytest.mark.parametrize(
    ("toy", "cmd"), [("queue", "queue.pl"), ("slurm", "slurm.pl")], indirect=["toy"]
)
def test_a_queue_runs_again_only_the_jobs_that_failed(toy, cmd):
    for name in ("in.2", "in.4"):
        (toy.path / name).write_text("broken\n")
    assert toy("--cmd", cmd, fails=True) == [1, 2, 3, 4]
    named = [line.split("/")[-1] for line in toy.stderr.splitlines() if "the log is" in line]
    assert named == ["copy.2.log", "copy.4.log"]
    log = (toy.out / "log/copy.3.log").read_text()
    for name in ("in.2", "in.4"):
        (toy.path / name).write_text("mended\n")
    assert toy("--cmd", cmd) == [2, 4]
    assert (toy.out / "out.4").read_text() == "mended\n\n"
    assert (toy.out / "log/copy.3.log").read_text() == log


def test_the_jobs_warnings_are_shown_once_each_and_not_without_end(toy):
    (toy.path / "in.1").write_text("odd alike\n")
    (toy.path / "in.2").write_text("odd alike\nodd other\n")
    toy()
    assert toy.stderr.splitlines() == ["lmadapt: warning: alike", "lmadapt: warning: other"]
    (toy.path / "in.4").write_text("".join(f"odd {number}\n" for number in range(9)))
    toy()
    assert toy.stderr.splitlines()[5:] == ["lmadapt: warning: the logs have 6 more"]


# It goes on only when its first line has been seen, and ends with the status that it is then given.
WAITING_LMADAPT = """[ "$1" = adapt ] || exit 0
echo 'lmadapt: first step' >&2
for _ in $(seq 600); do [ -s status ] || sleep 0.1; done
printf 'lmadapt: %s\\n' 'last step' 'warning: odd' >&2
echo 'perplexity 12'
exit "$(cat status || echo 9)"
"""


@pytest.mark.parametrize("status", [0, 3])
@pytest.mark.parametrize("place", ["bench", "kaldi"])
def test_adapt_shows_its_steps_as_they_run_and_then_its_result(request, place, status):
    bench = request.getfixturevalue(place)
    bench.install("bin/lmadapt", WAITING_LMADAPT)
    bench.install("lang/words.txt", "")
    command = ["local/lmadapt_adapt.sh", "lang", "bin/lmadapt", "lang", AWKWARD]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=bench.path, env=bench.env, **pipes) as script:
        assert "running adapt" in script.stderr.readline()
        assert script.stderr.readline() == "lmadapt: first step\n"
        (bench / "status").write_text(str(status))
        said, result = script.stderr.read(), script.stdout.read()
    assert (script.returncode, result) == ((1, "") if status else (0, "perplexity 12\n"))
    assert "last step" in said and "first step" not in said and said.count("warning: odd") == 1
    log = (bench / f"{AWKWARD}_lm/log/adapt.log").read_text()
    assert "first step" in log and "perplexity 12" in log


def test_the_command_line_outranks_a_config_file(toy):
    (toy.path / "conf").write_text("nj=3\nsuffix=from-file\n")
    assert toy("--nj", "2", "--config", "conf") == [1, 2]
    assert (toy.out / "out.1").read_text().endswith("from-file\n")


@pytest.mark.parametrize("toy", ["bench"], indirect=True)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--links", "x"], "there is no option --links"),
        (["--nj=2"], "--name value"),
        (["--nj", "two"], "takes a whole number"),
        (["--loud", "yes"], "takes true or false"),
        (["--cmd", ""], "--cmd is empty"),
        (["--config", "absent"], "absent is missing"),
        (["extra"], "expected 1 arguments"),
    ],
)
def test_bad_options(toy, options, message):
    assert toy(*options, fails=True) == []
    assert message in toy.stderr
    assert not toy.out.exists()


@pytest.mark.parametrize("name", SCRIPTS)
def test_help_shows_usage_and_options(bench, name):
    text = bench.script(name, "--help").stdout
    assert f"Usage: local/lmadapt_{name}.sh" in text
    assert "how to run jobs [run.pl]" in text
    assert "--stage" in text
