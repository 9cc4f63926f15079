#!/usr/bin/env bash
# Adds words to a lang dir's lexicon, or lists the words of a text that need a pronunciation.
#
# Usage: local/lmadapt_add_words.sh [options] <text> <dict-dir> <old-lang> <new-lang>
#  e.g.: local/lmadapt_add_words.sh --lexicon new_prons.txt data/train data/local/dict \
#          data/lang data/lang_more
#
# Without --lexicon, it only writes new_words.txt, with the most frequent words first. With it,
# stage 1 extends the lexicon of <dict-dir>, stage 2 makes <new-lang>, and stage 3 lists the words
# that are still missing. Old words keep their ids. <new-lang> has no grammar: give it to
# lmadapt_adapt.sh, and that script's result to lmadapt_graph.sh.

# Begin configuration section.
cmd=run.pl    # how to run jobs
stage=1       # the stage to start at
lexicon=      # lines of a word and its phones
sil_prob=0.5  # as given to utils/prepare_lang.sh
text_opts=    # options for lmadapt new-words, such as --normalize or --min-count 2
dir=          # for dict/, new_words.txt and log/; else <new-lang>_words
# End configuration section.

# shellcheck source=lmadapt_lib.sh
. "$(dirname "$0")/lmadapt_lib.sh"
start 4 "$@"
text=${arguments[0]} dict=${arguments[1]} lang=${arguments[2]} new_lang=${arguments[3]}
dir=${dir:-${new_lang}_words}

require_files "$text" "$lang/words.txt" ${lexicon:+"$lexicon" "$dict" "$lang/phones.txt"}
require_distinct "$lang" "$new_lang"

# The lang dir is made aside, and moved into place when Kaldi has accepted it.
extend_lang() {
  local from made lexicon options=(--sil-prob "$5")
  rm -rf "$4"
  mkdir -p "$4"
  from=$(plain "$1") made=$(plain "$4") lexicon=$(plain "$2")/lexiconp.txt
  if [ -f "$2/lexiconp_silprob.txt" ]; then
    options=(--silprob-file "${lexicon%/*}/silprob.txt")
    lexicon=${lexicon%/*}/lexiconp_silprob.txt
  fi
  # Without word-position phones, extend_lang.sh reads $tempdir, which it does not set.
  tempdir=$made/temp utils/lang/extend_lang.sh "${options[@]}" "$from" "$lexicon" "$made"
  utils/validate_lang.pl --skip-determinization-check "$made"
  rm -rf "$4/temp" "$3"/{words.txt,phones,tmp,G.fst,G.carpa}
  mkdir -p "$3"
  mv "$4"/* "$3"
  rmdir "$4"
}

if [ -n "$lexicon" ]; then
  require_kaldi utils/lang/extend_lang.sh fstaddselfloops
  if [ "$stage" -le 1 ]; then
    step "$dir/log/extend_dict" --here --in "$dict" "$lexicon" "$lang/words.txt" \
      --out "$dir/dict" -- lmadapt extend-dict "$dict" "$lexicon" "$dir/dict" --lang "$lang"
  fi
  if [ "$stage" -le 2 ]; then
    step "$dir/log/extend_lang" --in "$lang" "$dir/dict" --out "$new_lang" -- \
      extend_lang "$lang" "$dir/dict" "$new_lang" "$dir/unfinished" "$sil_prob"
  fi
  lang=$new_lang
fi

if [ "$stage" -le 3 ]; then
  split_words "$text_opts"
  list_new_words "$dir" "$lang" "$text" "${words[@]}"
fi
