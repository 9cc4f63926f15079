# shellcheck shell=bash
# Stages. One that is up to date is skipped, as is one that needs what is not there.
#   0  manifests from --corpus, and the test sets
#   1  training: the in-domain LM, and the background if it is text
#   2  interpolation
#   3  MDI at each of --thresholds, and lmadapt's default method
#   4  first-pass MDI
#   5  its graph (needs Kaldi)
#   6  decoding with that graph (needs Kaldi and features)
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
reselect=true    # first-pass MDI chooses its n-grams afresh; false keeps them, as the paper does
decode_script=steps/decode_fmllr.sh  # what made the experiment's lattices
# End configuration section.

# A corpus's run.sh sources this, sets the variables below, and calls run_recipe.
name='' kaldi_dir='' sets='' train='' data='' lang='' first_pass_lm='' model='' decode=''
decode_opts='' ignore=''

common=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
scripts=${common%/*/*}/local
# shellcheck source=../../local/lmadapt_lib.sh
. "$scripts/lmadapt_lib.sh"
more_options=$common/stages.sh

# A corpus may redefine these.
adjust() { :; }                               # Finishes the settings, given the experiment.
spell_reference() { cat; }                    # Filters a Kaldi text file into the LM's spelling.
lattices_of() { echo "${decode//@SET@/$1}"; } # Prints a test set's decode dir.
corpus_files=(.)                              # What in --corpus the manifests depend on.

run_recipe() {
  held_out='' note=''
  start 0 "$@"
  if [ -n "$shared" ]; then
    use_shared_data
    parse_options "$@" # What was given outranks those settings.
  fi
  enter_work_dir
  local number=0 action
  for action in prepare_data train_lms interpolate adapt_by_mdi adapt_first_pass build_graph \
    decode_sets rescore_sets tabulate; do
    if [ "$stage" -le $number ] && [ $number -le "$stop_stage" ]; then
      say "stage $number: ${action//_/ }"
      $action
    fi
    number=$((number + 1))
  done
}

# Prints a word as split_words reads it back.
quoted() { printf '%s\n' "$1" | LC_ALL=C sed 's/[[:space:]"'\''\\]/\\&/g'; }

use_shared_data() {
  require_files "$shared/kaldi" "$shared/text/$name"
  local root
  root=$(absolute "$shared")
  kaldi_dir=$root/kaldi background=$root/lm/background.arpa.gz
  first_pass_lm=$root/lm/first-pass.arpa.gz train=$root/text/$name/train.gz
  held_out=$root/text/$name/@SET@.gz
  sets="dev eval" data=data/${name}_@SET@ lang=data/lang_first ignore=
  model=exp/tri decode=exp/tri/decode_${name}_@SET@ decode_script=steps/decode.sh
  decode_opts="--beam 15 --lattice-beam 7 --acwt 0.1 --max-active 3000"
  note="The speech is synthesised: these WERs rank LMs, and say nothing about the real corpus."
}

# Nothing is written in the experiment. The work dir is a recipe of its own that links to it.
enter_work_dir() {
  [ -d "$kaldi_dir" ] ||
    die "there is no experiment in $kaldi_dir. Name one with --kaldi-dir, or use --shared DIR."
  [ -n "$background" ] || die "--background is missing. Give an ARPA file or a big text."
  [ -z "$corpus" ] || [ -z "$manifests" ] || die "give --corpus or --manifests, not both."
  require_files "$background" ${corpus:+"$corpus"} \
    ${manifests:+"$manifests/supervisions_train.jsonl.gz"}
  kaldi_dir=$(absolute "$kaldi_dir") background=$(absolute "$background")
  corpus=$(absolute "$corpus") manifests=$(absolute "$manifests") called_from=$PWD
  adjust
  local setting tools=$kaldi_dir
  for setting in train data lang first_pass_lm model decode; do
    printf -v $setting %s "$(absolute "${!setting}" "$kaldi_dir")"
  done
  words_txt=$lang
  [ ! -d "$lang" ] || words_txt=$lang/words.txt
  [ -f "$words_txt" ] || die "$words_txt is missing. Name the first pass's lang dir with --lang."
  read -r -a test_sets <<<"$sets"
  read -r -a cutoffs <<<"$thresholds"
  [ ${#test_sets[@]} -gt 0 ] || die "--sets is empty."

  work=$(absolute "${work:-exp/lmadapt_$name}")
  [ -f "$work/.lmadapt" ] || [ -z "$(ls -A "$work" 2>/dev/null)" ] ||
    die "$work holds other files. Give --work a new directory."
  mkdir -p "$work"
  cd "$work"
  touch .lmadapt
  [ -z "$corpus" ] || manifests=$work/manifests
  [ -d "$tools/steps" ] || tools=${KALDI_ROOT:+$(absolute "$KALDI_ROOT" "$called_from")/egs/wsj/s5}
  rm -f kaldi conf steps utils
  ln -s "$kaldi_dir" kaldi
  [ ! -d kaldi/conf ] || ln -s kaldi/conf conf
  if [ -n "$tools" ] && [ -d "$tools/steps" ]; then
    ln -s "$tools/steps" "$tools/utils" .
  else
    tools=$kaldi_dir
  fi
  [ ! -f "$kaldi_dir/path.sh" ] || tools=$kaldi_dir
  {
    [ ! -f "$tools/path.sh" ] ||
      printf 'pushd %q >/dev/null\n. ./path.sh\npopd >/dev/null\n' "$(cd "$tools" && pwd -P)"
    echo "true"
  } >path.sh
  source_path

  background_lm=$background
  is_lm "$background" || background_lm=lm/background.arpa.gz
  adapted=(interpolation "${cutoffs[@]/#/mdi_}")
  ! $auto || adapted+=(auto)
}

is_lm() {
  local unpack=(gzip -dcf)
  case $1 in
    *.lmbin | */G.carpa) return 0 ;;
    *.bz2) unpack=(bzip2 -dc) ;;
    *.xz) unpack=(xz -dc) ;;
  esac
  if [ -d "$1" ]; then
    [ -f "$1/G.carpa" ]
  else
    grep -q -a '^[[:space:]]*\\data[\][[:space:]]*$' \
      < <("${unpack[@]}" <"$1" 2>/dev/null | head -n 200)
  fi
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
  for file in segments utt2spk spk2utt; do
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

# adapt NAME DEV OPTION...
adapt() {
  local text
  text=$(text_of train)
  require_files "$background_lm" "$text" ${2:+"$2"}
  step "log/$1" --in "$background_lm" "$text" "$words_txt" "$2" --out "lm/$1".{arpa.gz,json} -- \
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
  local each
  for each in "${cutoffs[@]}"; do adapt "mdi_$each" "" --method mdi --thresholds "$each"; done
  if $auto; then adapt auto "$(text_of "${test_sets[0]}")"; fi
}

adapt_first_pass() {
  if [ ! -f "$first_pass_lm" ]; then
    say "skipping first-pass MDI: there is no $first_pass_lm (see --first-pass-lm)"
    return
  fi
  local large=lm/interpolation.arpa.gz options=()
  ! $auto || large=lm/auto.arpa.gz
  ! $reselect || options=(--reselect)
  require_files $large
  step log/first_pass --in "$first_pass_lm" $large --out lm/first_pass.arpa.gz -- \
    lmadapt first-pass "$first_pass_lm" $large -o lm/first_pass.arpa.gz --jobs "$num_threads" \
    "${options[@]}"
}

build_graph() {
  local why
  why=$(obstacle)
  if [ -n "$why" ]; then
    say "skipping the graph: $why"
    return
  fi
  "$scripts/lmadapt_graph.sh" --cmd "$cmd" --num-threads "$num_threads" \
    --lm lm/first_pass.arpa.gz "$lang" data/lang_first_pass "$model" exp/graph
}

decode_sets() {
  local each why nj
  for each in "${test_sets[@]}"; do
    why=$(obstacle "$each")
    if [ -n "$why" ]; then
      say "skipping the decoding of $each: $why"
      continue
    fi
    require_files exp/graph/HCLG.fst
    # Kaldi's decoding scripts look for the model beside the decode dir.
    find exp -maxdepth 1 -type l -delete
    find -L "$model/" -maxdepth 1 -type f ! -name '*.gz' -exec ln -s {} exp/ \;
    nj=1
    ! has_lattices "$each" || nj=$(jobs_of "$(lattices_of "$each")")
    split_words "${decode_opts//@SET@/$each}"
    step "log/decode_$each" --here --in exp/graph "data/$each" exp/final.* "${word_files[@]}" \
      --out "exp/decode_${each}_first_pass" -- \
      decode_set "$decode_script" "$each" --nj "$nj" "${words[@]}"
  done
}

decode_set() {
  rm -rf "exp/decode_$2_first_pass"
  "$1" --cmd "$cmd" --skip-scoring true "${@:3}" exp/graph "data/$2" "exp/decode_$2_first_pass"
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
  text=$(text_of "$1")
  [ -f "$reference/text" ] || reference=$text
  ! has_lattices "$1" || lattices=$(lattices_of "$1")
  if [ -f "$first_pass_lm" ]; then
    add_system default "$first_pass_lm" "$lattices"
    lattices=none
    [ -n "$(obstacle "$1")" ] || lattices=exp/decode_$1_first_pass
    add_system first_pass lm/first_pass.arpa.gz "$lattices"
  elif has_lattices "$1"; then
    add_system default none "$lattices"
  fi
  for system in background in_domain "${adapted[@]}"; do
    lattices=none
    ! has_lattices "$1" || lattices=exp/decode_$1_$system
    add_system "$system" "$(lm_of "$system")" "$lattices"
    [ ! -f "lm/$system.json" ] || options+=(--summary "$system" "lm/$system.json")
  done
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
