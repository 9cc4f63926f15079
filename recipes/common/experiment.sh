# shellcheck shell=bash disable=SC2154  # stages.sh sources this, and shares its variables.
# Finding the model and the lattices of a Kaldi experiment, and setting up the work dir beside it.

# Prints a word as split_words reads it back.
quoted() { printf '%s\n' "$1" | LC_ALL=C sed 's/[[:space:]"'\''\\]/\\&/g'; }

use_shared_data() {
  require_files "$shared/kaldi" "$shared/text/$name"
  local root
  root=$(absolute "$shared")
  kaldi_dir=$root/kaldi background=$root/lm/background.arpa.gz
  first_pass_lm=$root/lm/first-pass.arpa.gz train=$root/text/$name/train.gz
  held_out=$root/text/$name/@SET@.gz
  sets="dev eval" data=data/${name}_@SET@ lang=data/lang_first ignore='' glm=''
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
  local source
  split_words "$also"
  for source in "${words[@]}"; do
    require_files "$source"
    also_paths+=("$(absolute "$source")")
  done
  adjust
  local setting tools=$kaldi_dir
  for setting in train data lang first_pass_lm model decode glm; do
    printf -v $setting %s "$(in_experiment "${!setting}")"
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
  cd "$work" || exit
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
  first_passes=(first_pass mix_and_prune)
  ! $auto || adapted+=(auto) first_passes+=(first_pass_auto)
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

# choose_model GMM GMM_DECODE, where $model and $decode are still empty unless the user gave them.
# Without either, the newest chain model that has lattices outranks the GMM.
choose_model() {
  local given=$model candidate experiments
  if [ -z "$model" ] && [ -n "$decode" ]; then
    given=$(dirname "$decode")
  elif [ -z "$model" ]; then
    experiments=$(dirname "$(in_experiment "$1")")
    for candidate in "$experiments"/chain*/*; do
      # A copy for online decoding was decoded from the audio, by another script.
      [[ $candidate != *_online ]] || continue
      has_decoded "$candidate" || continue
      if [ -z "$given" ] || [ "$candidate/final.mdl" -nt "$given/final.mdl" ]; then
        given=$candidate
      fi
    done
  fi
  if [ -n "$given" ] && is_chain_model "$(in_experiment "$given")"; then
    model=$given decode=$given/$chain_decode data=${data}_hires
    decode_script=$chain_script decode_opts=
    say "using the chain model $model"
  else
    model=$1 decode=$2
  fi
}

in_experiment() { absolute "$(expand "$1")" "$(absolute "$kaldi_dir")"; }

# has_decoded MODEL_DIR
has_decoded() {
  local lattices
  [ -f "$1/final.mdl" ] || return 1
  # shellcheck disable=SC2231  # The name is a pattern.
  for lattices in "$1"/${chain_decode//@SET@/*}/lat.1.gz; do [ ! -f "$lattices" ] || return 0; done
  return 1
}

# Prints the options with which $chain_script made a set's lattices. They differ from net to net
# (a recurrent one needs extra context), so the decode's own log has the last word.
chain_decode_opts() {
  local log call='' name folder affix
  echo --acwt 1.0 --post-decode-acwt 10.0
  log=$(lattices_of "$1")/log/decode.1.log
  [ ! -f "$log" ] || call=$(grep -a -m 1 'nnet3-latgen-faster' "$log") || true
  for name in beam lattice-beam {max,min}-active frames-per-chunk \
    extra-left-context{,-initial} extra-right-context{,-final}; do
    [[ ! $call =~ \ --$name=([-0-9.]+) ]] || echo "--$name ${BASH_REMATCH[1]}"
  done

  if [[ $call =~ --online-ivectors=scp:([^\ ]+)/ivector_online.scp ]]; then
    folder=$(absolute "${BASH_REMATCH[1]}" "$kaldi_dir")
  elif [ -z "$call" ]; then
    # By Kaldi's custom, exp/chain_cleaned goes with exp/nnet3_cleaned, and so does chain2's.
    affix=${model##*/chain} && affix=${affix#2} && affix=${affix%%/*}
    folder=${model%/chain*}/nnet3$affix/${chain_ivectors//@SET@/$1}
    [ -d "$folder" ] || return 0
  else
    return 0
  fi
  echo "--online-ivector-dir $(quoted "${folder/#"$kaldi_dir"/kaldi}")"
}
