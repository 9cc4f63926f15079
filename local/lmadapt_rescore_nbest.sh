#!/usr/bin/env bash
# Rescores each utterance's N best paths with another LM, and keeps them as one lattice.
#
# Usage: local/lmadapt_rescore_nbest.sh [options] <old-lang> <new-lang> <data> <in-decode> \
#          <out-decode>
#
# <new-lang> has a G.carpa, or is itself an LM file. Stage 1 rescores, and stage 2 scores.

# Begin configuration section.
cmd=run.pl          # how to run jobs
stage=1             # the stage to start at
num_threads=1       # threads for each job
skip_scoring=false  # leave out stage 2
scoring_opts=       # options for local/score.sh
n=100               # how many paths to keep
acwt=0.1            # ranks them; right for a chain decode with --post-decode-acwt 10 too
neural=             # a causal LM to interpolate with: a name on Hugging Face, or a folder
neural_weight=      # its share of the LM cost; else 0.5, or the best on --dev-decode
context=0           # how many earlier utterances of the recording it reads first
dev_data=           # a data dir to tune its share on
dev_decode=         # the first pass of that
rescore_opts=       # more options for lmadapt rescore-nbest
# End configuration section.

# shellcheck source=lmadapt_lib.sh
. "$(dirname "$0")/lmadapt_lib.sh"
start 5 "$@"

# The lists go through a file: from a pipe that broke, part of a job would pass for the whole.
rescore_nbest() {
  local lists=$4/.nbest.$5.gz status=0
  lmadapt nbest "$1" "$3/lat.$5.gz" "ark:$lists" -n "$6" --acoustic-scale "$7" --jobs "$8" &&
    lmadapt rescore-nbest "$1" "$2" "$lists" "ark:$4/lat.$5.gz" --as-lattices --jobs "$8" \
      --acoustic-scale "$7" "${@:9}" || status=$?
  rm -f "$lists"
  return $status
}

# tune_neural OLD_LANG LM DEV_DATA DEV_DECODE DIR N ACWT OPTION...: writes DIR/neural_weights.
tune_neural() {
  local lists=$5/.dev.jsonl first=$5/.first.jsonl tuned
  lmadapt nbest "$1" "$4" "$lists" -n "$6" --acoustic-scale "$7"
  head -n 1 "$lists" >"$first"
  tuned=$(lmadapt rescore-nbest "$1" "$2" "$first" "$5/.rescored.jsonl" \
    --tune-on "$3" "$lists" "${@:8}")
  rm "$lists" "$first" "$5/.rescored.jsonl"
  echo "$tuned" >"$5/neural_weights"
}

# Sets `options` to those of rescore-nbest, for the data dir $1.
set_options() {
  options=(${neural:+--neural "$neural"} "${words[@]}")
  [ -z "$neural" ] || [ "$context" = 0 ] || options+=(--context "$context" --data "$1")
}

[ -n "$neural" ] || [ -z "$neural_weight$dev_data$dev_decode" ] || die "--neural is missing."
[ "${dev_data:+given}" = "${dev_decode:+given}" ] || die "give both --dev-data and --dev-decode."
split_words "$rescore_opts"
out=${arguments[4]}
if [ -n "$dev_decode" ] && [ -z "$neural_weight" ] && [ "$stage" -le 1 ]; then
  require_files "$dev_data" "$dev_decode"
  set_options "$dev_data"
  step "$out/log/tune_neural" --show --in "${arguments[@]:0:2}" "$dev_data" \
    "$dev_decode"/lat.*.gz --out "$out/neural_weights" -- \
    tune_neural "${arguments[@]:0:2}" "$dev_data" "$dev_decode" "$out" "$n" "$acwt" "${options[@]}"
  neural_weight=$(awk '{ print $NF }' "$out/neural_weights")
  say "tuned on $dev_decode: --neural-weight $neural_weight"
fi
set_options "${arguments[2]}"
rescore_and_score rescore_nbest "${arguments[@]}" --in "${word_files[@]}" -- \
  rescore_nbest "$n" "$acwt" "$num_threads" "${options[@]}" \
  ${neural_weight:+--neural-weight "$neural_weight"}
