# shellcheck shell=bash disable=SC2154  # lmadapt_lib.sh sources this, and sets the variables.
# The steps that make and score decode dirs and lang dirs.

# Prints the number of jobs of a decode dir, whose lattices must all be there.
jobs_of() {
  local count job
  require_files "$1/num_jobs"
  count=$(tr -d '[:space:]' <"$1/num_jobs")
  [[ $count =~ ^[1-9][0-9]*$ ]] || die "$1/num_jobs does not hold a number."
  for job in $(seq "$count"); do require_files "$1/lat.$job.gz"; done
  echo "$count"
}

# map_lattices NAME OLD_LANG LM IN_DECODE OUT_DECODE [STEP OPTION...] -- FUNCTION ARGUMENT...
#
# Writes each lat.JOB.gz with "FUNCTION OLD_LANG LM IN_DECODE OUT_DECODE JOB ARGUMENT...". The
# decode dir gets its num_jobs last, so that an unfinished one cannot be used.
map_lattices() {
  local job_name=$1 from_lang=$2 new_lm=$3 from=$4 to=$5 options=() total mapper extra
  shift 5
  while [ "$1" != -- ]; do options+=("$1"); shift; done
  mapper=("${@:2}")
  require_files "$from_lang/words.txt" "$new_lm"
  require_distinct "$from" "$to"
  total=$(jobs_of "$from")
  step "$to/log/$job_name" --show --nj "$total" --before prepare_lattice_jobs \
    --in "$from_lang"/{words.txt,G.fst,G.carpa,oov.int} "$new_lm" "$from/lat.@JOB@.gz" \
    "${options[@]}" --out "$to/lat.@JOB@.gz" -- \
    "${mapper[0]}" "$from_lang" "$to/.lm.lmbin" "$from" "$to" @JOB@ "${mapper[@]:1}"
  for ((extra = total + 1; ; extra++)); do
    [ -e "$to/lat.$extra.gz" ] || break
    rm -f "$to/lat.$extra.gz" "$to/self_adapt.$extra.jsonl"
  done
  rm -f "$to/.lm.lmbin"
  echo "$total" >"$to/num_jobs"
  rm -f "$to/.planned_jobs"
}

# Called by map_lattices, whose variables it reads.
prepare_lattice_jobs() {
  rm -rf "$to"/{num_jobs,.planned_jobs,.lm.lmbin,wer.txt,wer_*,cer_*,scoring*,score_*,ascore_*}
  new_lm=$(absolute "$new_lm")
  [ "${new_lm##*/}" != G.carpa ] || new_lm=${new_lm%/*}
  if [ "$1" -eq 1 ]; then
    ln -s "$new_lm" "$to/.lm.lmbin"
  else
    step "$to/log/prepare" -- share_and_warm "$(declare -f "${mapper[0]}")" \
      "$from_lang" "$new_lm" "$from" "$to" "${mapper[@]}"
  fi
}

# Gives the jobs one mapped LM to share, and compiles their kernels once, on a few lattices.
share_and_warm() {
  local lm=$5/.lm.lmbin trial=$5/.trial
  eval "$1"
  # Converting renormalises, and so would change the scores of an LM with defects.
  if lmadapt check "$3" --jobs 1; then
    lmadapt convert "$3" -o "$lm" --jobs 1
  else
    ln -s "$3" "$lm"
  fi
  rm -rf "$trial"
  mkdir -p "$trial/out"
  # Whatever is wrong with the lattices, their own job reports it.
  if lmadapt head "$4" "$trial/in"; then
    "$6" "$2" "$lm" "$trial/in" "$trial/out" 1 "${@:7}" || true
  fi
  rm -r "$trial"
}

# score_decode DATA LANG DECODE: with the recipe's local/score.sh, or else with lmadapt.
# This step always runs, since a scorer may read anything: filters, a GLM, other scripts.
score_decode() {
  require_files "$3/num_jobs"
  split_words "${scoring_opts-}"
  step "$3/log/scoring" --show --here -- write_wer "$@" "${words[@]}"
  cat "$3/wer.txt"
}

write_wer() {
  local result
  # A result at a weight that is no longer tried must not pass for the best.
  rm -rf "$3"/{wer.txt,wer_*,cer_*,scoring_kaldi/best_?er} "$3"/{,a}score_*/*.sys
  if [ -x local/score.sh ]; then
    local/score.sh --cmd "$cmd" "${@:4}" "$(plain "$1")" "$(plain "$2")" "$(plain "$3")"
    result=$(cd "$3" && grep -s -H WER wer_* | LC_ALL=C sort -s -n -k 2,2 | sed -n 1p) ||
      result="scored by local/score.sh: $3"
  else
    result=$(lmadapt score "${@:4}" "$2" "$1" "$3")
  fi
  echo "$result" >"$3/wer.txt"
}

# rescore_and_score NAME OLD_LANG NEW DATA IN_DECODE OUT_DECODE [STEP OPTION...] -- FUNCTION...
# Stages 1 and 2 of a rescoring script. NEW is a lang dir with a G.carpa, or an LM.
rescore_and_score() {
  local lang=$2
  [ ! -d "$3" ] || require_files "$3/G.carpa"
  ${skip_scoring:-false} || require_files "$4"
  if [ "${stage:-1}" -le 1 ]; then map_lattices "$1" "$2" "$3" "${@:5}"; fi
  # The lattices keep the old word ids, whatever the new lang dir's are.
  if cmp -s "$2/words.txt" "$3/words.txt"; then lang=$3; fi
  if [ "${stage:-1}" -le 2 ] && ! ${skip_scoring:-false}; then score_decode "$4" "$lang" "$6"; fi
}

# is_chain_model MODEL_DIR: true of chain and chain2 models, and of their tree dirs.
# A tree dir shows it only by its topology, in which a phone's first frame has a pdf of its own.
is_chain_model() {
  [ ! -f "$1/frame_subsampling_factor" ] || return 0
  ! grep -qs '^frame_subsampling_factor' "$1/init/info.txt" || return 0
  [ -f "$1/final.mdl" ] && command -v copy-transition-model >/dev/null || return 1
  awk '
    $1 == "<State>" && $2 == 0 { phones++; if (!/<ForwardPdfClass>/ && /<Transition> 0 /) plain++ }
    $1 == "</Topology>" { exit }
    END { exit !(phones && !plain) }
  ' < <(copy-transition-model --binary=false - - <"$1/final.mdl" 2>/dev/null)
}

# compile_lang LOG LM OLD_LANG NEW_LANG FORM
compile_lang() {
  step "$1" --show --in "$2" "$3" --out "$4" -- \
    lmadapt compile "$2" "$3" "$4" --to "$5" --jobs "${num_threads:-1}"
}

# list_new_words DIR LANG TEXT OPTION...
list_new_words() {
  step "$1/log/new_words" --in "$2/words.txt" "$3" "${word_files[@]}" \
    --out "$1/new_words.txt" -- \
    lmadapt new-words "$2" "$3" -o "$1/new_words.txt" --jobs 1 "${@:4}"
}

# mention_new_words DIR TEXT
mention_new_words() {
  if [ -s "$1/new_words.txt" ]; then
    say "$(grep -c '' "$1/new_words.txt") words of $2 need a pronunciation to be recognised." \
      "They are in $1/new_words.txt; see lmadapt_add_words.sh --help."
  fi
}
