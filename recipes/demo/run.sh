#!/usr/bin/env bash
# Adapts a general English LM to Python's language reference, and measures perplexity and WER.
# Needs neither Kaldi nor any data; see README.md.
set -euo pipefail

demo=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$demo/../.." && pwd)
methods=(mix mdi auto)

die() {
  echo "$0: $*" >&2
  exit 1
}

usage="Usage: $0 [WORK_DIR]    (default: $demo/work)"
case ${1:-} in
  -h | --help) echo "$usage" && exit ;;
  -*) die "unknown option $1. $usage" ;;
esac
[ $# -le 1 ] || die "too many arguments. $usage"

work=${1:-$demo/work}
if [ -d "$work" ] && [ -n "$(ls -A "$work")" ] && [ ! -e "$work/.demo" ]; then
  die "$work holds other files, which the demo could overwrite. Give a new or empty directory."
fi
mkdir -p "$work"
CDPATH='' cd "$work"
touch .demo

is_ready() {
  "$1" -c 'import pocketsphinx; from kaldi_lmadapt import adapt_lm, score_decodes' 2>/dev/null
}

python=python3
is_ready "$python" || python=$root/.venv/bin/python
if ! is_ready "$python"; then
  python3 -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
    die "python3 must be Python 3.10 or later."
  echo "== Installing into $root/.venv" >&2
  "$python" -m pip --version >/dev/null 2>&1 || python3 -m venv "$root/.venv" >&2 ||
    die "could not create $root/.venv. On Debian and Ubuntu, install python3-venv."
  "$python" -m pip install --quiet --disable-pip-version-check \
    --editable "$root" --requirement "$demo/requirements.txt" >&2
fi

lmadapt() {
  echo "+ lmadapt $*" >&2
  "$python" -m kaldi_lmadapt --quiet "$@"
}

echo "== Preparing the LMs and the text in $PWD" >&2
echo "The first run is slower: it compiles lmadapt's kernels." >&2
"$python" "$demo/local/prepare.py" . >&2
mkdir -p first-pass results
for set in dev test; do
  cp "$demo/data/$set/text" "$set.text"
  mkdir -p "first-pass/$set"
  cp "$demo/data/$set/lat.1.gz" "$demo/data/$set/num_jobs" "first-pass/$set"
done
lmadapt compile first-pass.arpa words.txt lang_first

echo "== Adapting, for speech of which none is general" >&2
inputs=(background.arpa train.txt --vocab words.txt --general 0)
lmadapt adapt "${inputs[@]}" --method mix --dev dev.text -o mix.arpa
lmadapt adapt "${inputs[@]}" --method mdi -o mdi.arpa
lmadapt adapt "${inputs[@]}" --method auto --dev dev.text -o auto.arpa

echo "== Measuring perplexity" >&2
for lm in first-pass background "${methods[@]}"; do
  lmadapt ppl "$lm.arpa" test.text --json >"results/$lm.ppl.json"
done

echo "== Compiling G.fst and G.carpa" >&2
lmadapt compile auto.arpa lang_first lang_auto --to both

echo "== Rescoring" >&2
for lm in background "${methods[@]}"; do
  mkdir -p "$lm"
  for set in dev test; do
    lmadapt rescore lang_first "$lm.arpa" "first-pass/$set" "$lm/$set"
  done
done

echo "== Scoring, with each LM's weight and word penalty chosen on dev" >&2
decodes=()
tuning=()
for lm in first-pass background "${methods[@]}"; do
  decodes+=("$lm/test")
  tuning+=(--tune-on dev.text "$lm/dev")
done
lmadapt score lang_first test.text "${decodes[@]}" "${tuning[@]}" --json >results/wer.json

echo >&2
"$python" "$demo/local/table.py" results | tee results/table.txt
