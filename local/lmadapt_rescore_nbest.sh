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
      "${@:9}" || status=$?
  rm -f "$lists"
  return $status
}

split_words "$rescore_opts"
rescore_and_score rescore_nbest "${arguments[@]}" --in "${word_files[@]}" -- \
  rescore_nbest "$n" "$acwt" "$num_threads" "${words[@]}"
