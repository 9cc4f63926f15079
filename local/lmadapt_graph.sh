#!/usr/bin/env bash
# Makes a first-pass lang dir and a decoding graph from an adapted LM.
#
# Usage: local/lmadapt_graph.sh [options] <adapted-lang> <new-lang> <model-dir> <graph-dir>
#  e.g.: local/lmadapt_graph.sh --max-ngrams 2000000 data/lang_adapted data/lang_adapted_small \
#          exp/tri3 exp/tri3/graph_adapted
#
# The LM is the G.carpa of <adapted-lang>, unless --lm names another. Stage 1 shrinks it, stage 2
# compiles it, and stage 3 builds the graph. Only --use-kaldi needs Kaldi.

# Begin configuration section.
cmd=run.pl        # how to run jobs
stage=1           # the stage to start at
num_threads=1     # threads for each job
lm=               # the LM, if it is not in <adapted-lang>
max_ngrams=0      # prune it to this size; 0 keeps it whole
like=             # or give it the size and words of this LM, the old first pass, by first-pass MDI
reselect=true     # with --like, choose the n-grams afresh; false keeps the old ones
self_loop_scale=  # else 1.0 for a chain model or its tree dir, and 0.1 for others
mkgraph_opts=     # more options of utils/mkgraph.sh, which lmadapt graph takes too
use_kaldi=false   # build with utils/mkgraph.sh, as a lang dir with nonterminals always is
dir=              # for lm.arpa.gz and log/; else <new-lang>_lm
# End configuration section.

# shellcheck source=lmadapt_lib.sh
. "$(dirname "$0")/lmadapt_lib.sh"
start 4 "$@"
old_lang=${arguments[0]} new_lang=${arguments[1]} model=${arguments[2]} graph=${arguments[3]}
dir=${dir:-${new_lang}_lm}
tree=$model/tree
[ -f "$tree" ] || [ ! -f "$model/default.tree" ] || tree=$model/default.tree # As chain2 names it.

require_files "${lm:-$old_lang/G.carpa}" "$old_lang/L_disambig.fst" "$model/final.mdl" "$tree" \
  ${like:+"$like"}
require_distinct "$old_lang" "$new_lang"
[ ! -f "$old_lang/phones/nonterm_phones_offset.int" ] || use_kaldi=true
! $use_kaldi || require_kaldi utils/mkgraph.sh fsttablecompose copy-transition-model
[ "$max_ngrams" -eq 0 ] || [ -z "$like" ] || die "give --max-ngrams or --like, not both."
lm=${lm:-$old_lang}

shrink=()
if [ -n "$like" ]; then
  # utils/lang/extend_lang.sh lists the words that it adds after </s>.
  if awk 'ended && !/^#/ { more = 1 } $1 == "</s>" { ended = 1 } END { exit !more }' \
    <"$old_lang/words.txt"; then
    say "warning: words added to $old_lang stay out of the graph unless $like has them." \
      "--max-ngrams keeps them all."
  fi
  shrink=(first-pass "$like" "$lm")
  ! $reselect || shrink+=(--reselect)
elif [ "$max_ngrams" -ne 0 ]; then
  shrink=(prune "$lm" --max-ngrams "$max_ngrams")
fi
if [ ${#shrink[@]} -gt 0 ]; then
  if [ "$stage" -le 1 ]; then
    step "$dir/log/shrink" --show --in "$lm" "$like" --out "$dir/lm.arpa.gz" -- \
      lmadapt "${shrink[@]}" -o "$dir/lm.arpa.gz" --jobs "$num_threads"
  fi
  lm=$dir/lm.arpa.gz
fi

if [ "$stage" -le 2 ]; then
  compile_lang "$dir/log/compile" "$lm" "$old_lang" "$new_lang" fst
fi

# kaldi_graph LANG MODEL TREE GRAPH OPTION...
kaldi_graph() {
  local inputs=$4/.model
  # mkgraph.sh goes by file times, and would keep a graph made with other options.
  rm -rf "$inputs" "$4"/{HCLG,HCLGa,Ha}.fst
  mkdir -p "$inputs"
  ln -s "$(absolute "$2")" "$inputs/final.mdl"
  ln -s "$(absolute "$3")" "$inputs/tree"
  utils/mkgraph.sh "${@:5}" "$(plain "$1")" "$(plain "$inputs")" "$(plain "$4")"
  rm -r "$inputs"
}

if [ "$stage" -le 3 ]; then
  if $use_kaldi; then
    if [ -z "$self_loop_scale" ] && is_chain_model "$model"; then
      self_loop_scale=1.0
      say "$model is a chain model, so the self-loop scale is 1.0."
    fi
    self_loop_scale=${self_loop_scale:-0.1}
    build=(kaldi_graph "$new_lang" "$model/final.mdl" "$tree" "$graph")
  else
    build=(lmadapt graph "$new_lang" "$model" "$graph" --jobs "$num_threads")
  fi
  build+=(${self_loop_scale:+--self-loop-scale "$self_loop_scale"})
  split_words "$mkgraph_opts"
  for word in "${words[@]}"; do
    # mkgraph.sh takes these and ignores them, since the tree tells.
    [[ $word =~ ^--(mono|left-biphone|quinphone)$ ]] || build+=("$word")
  done
  step "$graph/log/mkgraph" --show --out "$graph" \
    --in "$new_lang" "$tree" "$model"/{final.mdl,phones.txt,frame_subsampling_factor,init/info.txt} \
    -- "${build[@]}"
  say "$graph/HCLG.fst has $(($(wc -c <"$graph/HCLG.fst"))) bytes."
fi
