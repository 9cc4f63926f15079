#!/usr/bin/env bash
# Rescores lattices with another LM. It can replace steps/lmrescore_const_arpa.sh.
#
# Usage: local/lmadapt_rescore.sh [options] <old-lang> <new-lang> <data> <in-decode> <out-decode>
#  e.g.: local/lmadapt_rescore.sh data/lang_test data/lang_adapted data/eval \
#          exp/tri3/decode_eval exp/tri3/decode_eval_adapted
#
# <new-lang> has a G.carpa, or is itself an ARPA file. Stage 1 rescores, and stage 2 scores.

# Begin configuration section.
cmd=run.pl          # how to run jobs
stage=1             # the stage to start at
num_threads=1       # threads for each job
skip_scoring=false  # leave out stage 2
scoring_opts=       # options for local/score.sh
oov=kaldi           # words that the LM lacks each get the unknown word's probability, or "share" it
acwt=0.1            # for pruning; right for a chain decode with --post-decode-acwt 10 too
rescore_opts=       # more options for lmadapt rescore
# End configuration section.

# shellcheck source=lmadapt_lib.sh
. "$(dirname "$0")/lmadapt_lib.sh"
start 5 "$@"

rescore() { lmadapt rescore "$1" "$2" "$3" "$4" --job "$5" "${@:6}"; }

split_words "$rescore_opts"
rescore_and_score rescorelm "${arguments[@]}" --in "${word_files[@]}" -- \
  rescore --oov "$oov" --acoustic-scale "$acwt" --jobs "$num_threads" "${words[@]}"
