#!/usr/bin/env bash
# Adapts an LM to each recording without transcripts, and rescores its lattices.
#
# Usage: local/lmadapt_self_adapt.sh [options] <old-lang> <background> <documents> <data> \
#          <in-decode> <out-decode>
#
# <documents> is a collection of texts, or its index from lmadapt index. The segments file of
# <data> says which utterances make a recording; its transcripts serve only for scoring. Stage 0
# indexes the documents, stage 1 adapts and rescores, and stage 2 scores.

# Begin configuration section.
cmd=run.pl          # how to run jobs
stage=0             # the stage to start at
num_threads=1       # threads for each job
skip_scoring=false  # leave out stage 2
scoring_opts=       # options for local/score.sh
acwt=0.1            # acoustic scale; right for a chain decode with --post-decode-acwt 10 too
index_opts=         # more options for lmadapt index
adapt_opts=         # more options for lmadapt self-adapt
# End configuration section.

# shellcheck source=lmadapt_lib.sh
. "$(dirname "$0")/lmadapt_lib.sh"
start 6 "$@"
old_lang=${arguments[0]} background=${arguments[1]} documents=${arguments[2]}
data=${arguments[3]} in_decode=${arguments[4]} out_decode=${arguments[5]}

require_files "$old_lang/words.txt" "$background" "$documents" "$data"
require_distinct "$in_decode" "$out_decode"
nj=$(jobs_of "$in_decode")

index=$out_decode/documents.index
if [ "$stage" -le 0 ]; then
  split_words "$index_opts"
  step "$out_decode/log/index" --show --in "$documents" "${word_files[@]}" --out "$index" -- \
    lmadapt index "$documents" -o "$index" --jobs "$num_threads" "${words[@]}"
fi

self_adapt() { lmadapt self-adapt "$1" "$2" "$6" "$3" "$4" --job "$5" "${@:7}"; }

# A recording may lie in several archives, so each job depends on them all.
split_words "$adapt_opts"
rescore_and_score self_adapt "$old_lang" "$background" "$data" "$in_decode" "$out_decode" \
  --in "$index" "$in_decode" "$data" "${word_files[@]}" \
  --out "$out_decode/self_adapt.@JOB@.jsonl" -- \
  self_adapt "$index" --data "$data" --acoustic-scale "$acwt" --jobs "$num_threads" "${words[@]}"
say "what each recording was adapted to is in $out_decode/self_adapt.{1..$nj}.jsonl"
