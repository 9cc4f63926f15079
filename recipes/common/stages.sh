# shellcheck shell=bash
# Stages. One that is up to date is skipped, as is one that needs what is not there.
#   0  manifests from --corpus, and the test sets
#   1  training: the in-domain LM, and the background if it is text
#   2  interpolation
#   3  MDI as published, at each of --thresholds, and lmadapt's default method
#   4  first-pass MDI as published, and other first-pass LMs of that size
#   5  their graphs (needs Kaldi)
#   6  decoding with those graphs (needs Kaldi and features)
#   7  rescoring the experiment's lattices
#   8  results: a table, and a report for each test set

# Begin configuration section.
background=      # out-of-domain: an ARPA file, a lang dir with a G.carpa, or a big text
background_opts= # options for lmadapt train on such a text, such as --normalize
shared=          # run on this copy of the shared data, not on a Kaldi experiment
corpus=          # the corpus, for lmadapt prepare
prepare_opts=    # more options for lmadapt prepare
manifests=       # or its manifests; with neither, the texts are the experiment's
work=            # where to write; else exp/lmadapt_ and the corpus's name
cmd=run.pl       # how to run jobs
num_threads=1    # threads for each job
stage=0          # the first stage to run
stop_stage=8     # the last
order=3          # of the LMs that are trained
thresholds="2-2-2 5-3-2 6-4-3"  # an MDI model for each
auto=true        # adapt with the default method too
also=            # for it, further LMs or texts that may help, with spaces between them
general=         # for it, the share of speech that is expected to be general
reselect=true    # its first-pass LM chooses the n-grams afresh; false keeps the old ones
decode_script=steps/decode_fmllr.sh  # what made the lattices; chain: steps/nnet3/decode.sh
# End configuration section.

# A corpus's run.sh sources this, sets the variables below, and calls run_recipe.
name='' kaldi_dir='' sets='' train='' data='' lang='' first_pass_lm='' model='' decode=''
decode_opts='' ignore='' glm=''
chain_decode=''   # A chain model's decode dir, within the model's.
chain_ivectors='' # A test set's i-vectors, within exp/nnet3 or the like.
chain_script=steps/nnet3/decode.sh
also_paths=()

common=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
scripts=${common%/*/*}/local
# shellcheck source=../../local/lmadapt_lib.sh
. "$scripts/lmadapt_lib.sh"
# shellcheck source=experiment.sh
. "$common/experiment.sh"
more_options=$common/stages.sh

# A corpus may redefine these.
adjust() { :; }                               # Finishes the settings, given the experiment.
expand() { echo "$1"; }                       # Fills in a path's placeholders, other than @SET@.
usual_decode_opts() { :; }                    # Prints a GMM's options for a set, if none are given.
spell_reference() { cat; }                    # Filters a Kaldi text file into the LM's spelling.
lattices_of() { echo "${decode//@SET@/$1}"; } # Prints a test set's decode dir.
corpus_files=(.)                              # What in --corpus the manifests depend on.

run_recipe() {
  local gmm=$model gmm_decode=$decode
  held_out='' note='' model='' decode=''
  start 0 "$@"
  if [ -n "$shared" ]; then use_shared_data; else choose_model "$gmm" "$gmm_decode"; fi
  parse_options "$@" # What was given outranks those settings.
  enter_work_dir
  local number=0 action
  for action in prepare_data train_lms interpolate adapt_by_mdi adapt_first_pass build_graphs \
    decode_sets rescore_sets tabulate; do
    if [ "$stage" -le $number ] && [ $number -le "$stop_stage" ]; then
      say "stage $number: ${action//_/ }"
      $action
    fi
    number=$((number + 1))
  done
}

# Prints where a set's text is, for training, tuning and perplexity.
text_of() {
  if [ -n "$manifests" ] && [ -f "$manifests/supervisions_$1.jsonl.gz" ]; then
    echo "$manifests/supervisions_$1.jsonl.gz"
  elif [ "$1" = train ]; then
    echo "$train"
  elif [ -n "$shared" ]; then
    echo "${held_out//@SET@/$1}"
  else
    echo "data/$1"
  fi
}

has_kaldi() { [ -x utils/mkgraph.sh ] && command -v fsttablecompose >/dev/null; }
has_lattices() { [ -d "$(lattices_of "$1")" ] && [ -f "data/$1/text" ] && [ -d "$lang" ]; }

# Prints why a set cannot be decoded, if it cannot; without a set, why none can.
obstacle() {
  local each
  if ! has_kaldi; then echo "Kaldi is not there (set KALDI_ROOT)"
  elif [ ! -f "$first_pass_lm" ]; then echo "there is no $first_pass_lm"
  elif [ ! -f "$model/final.mdl" ]; then echo "there is no $model/final.mdl"
  else
    for each in ${1:-"${test_sets[@]}"}; do [ ! -f "data/$each/feats.scp" ] || return 0; done
    echo "there are no features for ${1:-any test set}"
  fi
}

prepare_data() {
  local each inputs=()
  if [ -n "$corpus" ]; then
    cd "$called_from" # The paths among the options are relative to it.
    split_words "$prepare_opts"
    for each in "${corpus_files[@]}"; do inputs+=("$corpus/$each"); done
    for each in "${words[@]}"; do [ ! -d "$each" ] || inputs+=("$each"); done
    step "$work/log/manifests" --here --in "${inputs[@]}" "${word_files[@]}" \
      --out "$manifests" -- lmadapt prepare "$name" "$corpus" "$manifests" "${words[@]}"
    cd "$work"
  fi
  for each in "${test_sets[@]}"; do
    if [ -f "${data//@SET@/$each}/text" ]; then
      step "log/data_$each" --here --in "${data//@SET@/$each}" --out "data/$each" -- \
        copy_data "${data//@SET@/$each}" "data/$each" "$(declare -f spell_reference)"
    else
      rm -rf "data/$each"
      [ -e "$(text_of "$each")" ] || say "skipping $each: there is no ${data//@SET@/$each}/text"
    fi
  done
}

# Relative paths in a data dir start at the experiment.
copy_data() {
  local file
  eval "$3"
  rm -rf "$2"
  mkdir -p "$2"
  for file in segments utt2spk spk2utt utt2uniq; do
    [ ! -f "$1/$file" ] || cat "$1/$file" >"$2/$file"
  done
  for file in feats.scp cmvn.scp; do
    [ ! -f "$1/$file" ] ||
      awk 'NF == 2 && $2 !~ /^\// { $2 = "kaldi/" $2 } { print }' <"$1/$file" >"$2/$file"
  done
  spell_reference <"$1/text" >"$2/text"
}

# train_lm NAME TEXT OPTION...
train_lm() {
  require_files "$2"
  step "log/$1" --in "$2" "$words_txt" --out "lm/$1.arpa.gz" -- lmadapt train "$2" \
    -o "lm/$1.arpa.gz" --order "$order" --vocab "$words_txt" --jobs "$num_threads" "${@:3}"
}

train_lms() {
  train_lm in_domain "$(text_of train)"
  if [ "$background_lm" != "$background" ]; then
    split_words "$background_opts"
    train_lm background "$background" "${words[@]}"
  fi
}

# adapt NAME DEV OPTION...: it depends on the caller's sources too.
adapt() {
  local text
  text=$(text_of train)
  require_files "$background_lm" "$text" ${2:+"$2"}
  step "log/$1" --in "$background_lm" "$text" "$words_txt" "$2" "${sources[@]}" \
    --out "lm/$1".{arpa.gz,json} -- \
    lmadapt adapt "$background_lm" "$text" -o "lm/$1.arpa.gz" --summary "lm/$1.json" \
    --vocab "$words_txt" ${2:+--dev "$2"} --jobs "$num_threads" "${@:3}"
}

interpolate() {
  local dev lms=(lm/in_domain.arpa.gz "$background_lm")
  dev=$(text_of "${test_sets[0]}")
  require_files "${lms[@]}" "$dev"
  step log/interpolation --in "${lms[@]}" "$dev" "$words_txt" --out lm/interpolation.arpa.gz -- \
    lmadapt mix "${lms[@]}" -o lm/interpolation.arpa.gz --dev "$dev" --vocab "$words_txt" \
    --jobs "$num_threads"
}

adapt_by_mdi() {
  local each sources=() options=(--order auto) # This LM rescores; the first pass keeps its order.
  for each in "${cutoffs[@]}"; do
    adapt "mdi_$each" "" --method mdi --as-published --thresholds "$each"
  done
  $auto || return 0
  sources=("${also_paths[@]}")
  for each in "${sources[@]}"; do options+=(--also "$each"); done
  adapt auto "$(text_of "${test_sets[0]}")" ${general:+--general "$general"} "${options[@]}"
}

adapt_first_pass() {
  if [ ! -f "$first_pass_lm" ]; then
    say "skipping first-pass MDI: there is no $first_pass_lm (see --first-pass-lm)"
    return
  fi
  local options=()
  shrink first_pass interpolation # The paper's: the old n-grams, with the interpolation's marginals.
  shrink mix_and_prune interpolation --reselect
  ! $reselect || options=(--reselect)
  if $auto; then shrink first_pass_auto auto "${options[@]}"; fi
}

# shrink NAME LARGE OPTION...: an LM of the old first pass's size and words.
shrink() {
  require_files "lm/$2.arpa.gz"
  step "log/$1" --in "$first_pass_lm" "lm/$2.arpa.gz" --out "lm/$1.arpa.gz" -- \
    lmadapt first-pass "$first_pass_lm" "lm/$2.arpa.gz" -o "lm/$1.arpa.gz" \
    --jobs "$num_threads" "${@:3}"
}

graph_of() { if [ "$1" = first_pass ]; then echo exp/graph; else echo "exp/graph_$1"; fi; }

build_graphs() {
  local why system
  why=$(obstacle)
  if [ -n "$why" ]; then
    say "skipping the graph: $why"
    return
  fi
  for system in "${first_passes[@]}"; do
    "$scripts/lmadapt_graph.sh" --cmd "$cmd" --num-threads "$num_threads" \
      --lm "lm/$system.arpa.gz" "$lang" "data/lang_$system" "$model" "$(graph_of "$system")"
  done
}

# Prints the options that made a set's lattices, so that the columns compare like with like.
decode_opts_of() {
  if [ "$decode_script" = $chain_script ]; then
    chain_decode_opts "$1"
  elif [ -z "$decode_opts" ]; then
    usual_decode_opts "$1"
  fi
  echo "${decode_opts//@SET@/$1}"
}

decode_sets() {
  local each why nj system graph
  for each in "${test_sets[@]}"; do
    why=$(obstacle "$each")
    if [ -n "$why" ]; then
      say "skipping the decoding of $each: $why"
      continue
    fi
    link_model
    nj=1
    ! has_lattices "$each" || nj=$(jobs_of "$(lattices_of "$each")")
    split_words "$(decode_opts_of "$each")"
    for system in "${first_passes[@]}"; do
      graph=$(graph_of "$system")
      require_files "$graph/HCLG.fst"
      step "log/decode_${each}_$system" --here --out "exp/decode_${each}_$system" \
        --in "$graph" "data/$each" exp/final.* "${word_files[@]}" -- \
        decode_set "$decode_script" "$graph" "data/$each" "exp/decode_${each}_$system" \
        --nj "$nj" "${words[@]}"
    done
  done
}

# Kaldi's decoding scripts look for the model beside the decode dir.
link_model() {
  mkdir -p exp
  find exp -maxdepth 1 -type l -delete
  find -L "$model/" -maxdepth 1 -type f ! -name '*.gz' -exec ln -s {} exp/ \;
  [ ! -d "$model/init" ] || ln -s "$model/init" exp/ # It has chain2's frame subsampling factor.
}

# decode_set SCRIPT GRAPH DATA DECODE OPTION...
decode_set() {
  rm -rf "$4"
  "$1" --cmd "$cmd" --skip-scoring true "${@:5}" "${@:2:3}"
}

rescore_sets() {
  local each system
  for each in "${test_sets[@]}"; do
    if ! has_lattices "$each"; then
      say "skipping the rescoring of $each: it needs $(lattices_of "$each") and its data dir"
      continue
    fi
    for system in background in_domain "${adapted[@]}"; do
      "$scripts/lmadapt_rescore.sh" --cmd "$cmd" --num-threads "$num_threads" --oov share \
        --skip-scoring true "$lang" "$(lm_of "$system")" "data/$each" "$(lattices_of "$each")" \
        "exp/decode_${each}_$system"
    done
  done
}

lm_of() { if [ "$1" = background ]; then echo "$background_lm"; else echo "lm/$1.arpa.gz"; fi; }

# add_system NAME LM DECODE, to the `options` and `inputs` of a report.
add_system() {
  options+=(--system "$@")
  inputs+=("$2" "$3")
}

report_on() {
  local options=() inputs=() text reference=data/$1 lattices=none system word
  local original=${data//@SET@/$1} rules=${glm//@SET@/$1}
  text=$(text_of "$1")
  [ -f "$reference/text" ] || reference=$text
  ! has_lattices "$1" || lattices=$(lattices_of "$1")
  if [ -f "$first_pass_lm" ]; then
    add_system default "$first_pass_lm" "$lattices"
    for system in "${first_passes[@]}"; do
      lattices=none
      [ -n "$(obstacle "$1")" ] || lattices=exp/decode_$1_$system
      add_system "$system" "lm/$system.arpa.gz" "$lattices"
    done
  elif has_lattices "$1"; then
    add_system default none "$lattices"
  fi
  for system in background in_domain "${adapted[@]}"; do
    lattices=none
    ! has_lattices "$1" || lattices=exp/decode_$1_$system
    add_system "$system" "$(lm_of "$system")" "$lattices"
    [ ! -f "lm/$system.json" ] || options+=(--summary "$system" "lm/$system.json")
  done
  if [ -f "$rules" ] && [ -f "$original/text" ]; then
    # NIST's scoring needs the optional words and choices that spell_reference takes out.
    reference=$original/text
    options+=(--glm "$rules")
    inputs+=("$rules")
  fi
  split_words "$ignore"
  for word in "${words[@]}"; do options+=(--ignore "$word"); done
  step "log/report_$1" --in "$words_txt" "$reference" "$text" "${inputs[@]}" \
    --out "results/$1".{html,json} -- \
    lmadapt report "$words_txt" "$reference" --text "$text" -o "results/$1.html" \
    --figures "results/$1.json" --title "LM adaptation: $name $1" --note "$note" \
    --jobs "$num_threads" "${options[@]}"
}

tabulate() {
  local each figures=()
  for each in "${test_sets[@]}"; do
    [ -e "$(text_of "$each")" ] || continue
    report_on "$each"
    figures+=("results/$each.json")
  done
  [ ${#figures[@]} -gt 0 ] || die "none of the sets $sets is there."
  python3 "$common/table.py" --corpus "$name" --note "$note" "${figures[@]}" >results/.table
  mv results/.table results/table.txt
  cat results/table.txt
  say "the table and the reports are in $work/results"
}
