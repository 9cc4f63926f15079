#!/usr/bin/env bash
# Adds words to a lang dir's lexicon, with your pronunciations or with guessed ones.
#
# Usage: local/lmadapt_add_words.sh [options] <text> <dict-dir> <old-lang> <new-lang>
#  e.g.: local/lmadapt_add_words.sh data/train data/local/dict data/lang data/lang_more
#
# Without --lexicon, it lists the words of <text> that <old-lang> lacks in new_words.txt, and adds
# them with the pronunciations that it writes to guessed.txt. With --lexicon, it adds that file's,
# and new_words.txt has the words that are still missing.
# Stage 1 extends the lexicon of <dict-dir>, stage 2 makes <new-lang>, and stage 3 lists words.
# Old words keep their ids. <new-lang> has no grammar: give it to lmadapt_adapt.sh, and that
# script's result to lmadapt_graph.sh.

# Begin configuration section.
cmd=run.pl    # how to run jobs
stage=1       # the stage to start at
lexicon=      # lines of a word and its phones
guess=        # true guesses for all other words, false for none; else only without --lexicon
sil_prob=     # the chance of silence after a word; else as in <old-lang>
text_opts=    # options for lmadapt new-words, such as --normalize or --min-count 2
dir=          # for dict/, new_words.txt, guessed.txt and log/; else <new-lang>_words
# End configuration section.

# shellcheck source=lmadapt_lib.sh
. "$(dirname "$0")/lmadapt_lib.sh"
start 4 "$@"
text=${arguments[0]} dict=${arguments[1]} lang=${arguments[2]} new_lang=${arguments[3]}
dir=${dir:-${new_lang}_words}
only_guessed=$dir/log/.only_guessed # It exists while <new-lang> holds none of the user's work.

require_files "$text" "$lang/words.txt" ${lexicon:+"$lexicon"}
require_distinct "$lang" "$new_lang"
[[ $guess =~ ^(true|false|)$ ]] || die "--guess takes true or false, not '$guess'."
split_words "$text_opts"

# Listing words needs no dict dir, and must succeed even if guessing fails.
if [ -z "$lexicon" ] && [ -z "$guess" ]; then
  if [ ! -d "$dict" ]; then
    say "only listing the words: adding them needs $dict."
  elif [ -f "$new_lang/words.txt" ] && [ ! -f "$only_guessed" ]; then
    say "only listing the words, since $new_lang exists. Give --guess true to replace it."
  elif bash "$0" --guess true "$@"; then
    exit 0
  else
    say "warning: no word was added to $new_lang, for the reason above. Only listing them."
  fi
fi

extend_dict() {
  local source=$dict target=$dir/dict
  [ "$guess" != true ] || target=$dir/given_dict
  if [ -n "$lexicon" ]; then
    step "$dir/log/extend_dict" --here --in "$dict" "$lexicon" "$lang/words.txt" \
      --out "$target" -- lmadapt extend-dict "$dict" "$lexicon" "$target" --lang "$lang"
    source=$target
  fi
  if [ "$guess" = true ]; then
    require_distinct "$lexicon" "$dir/guessed.txt"
    step "$dir/log/guess" --show --in "$source" "$lang/words.txt" "$text" "${word_files[@]}" \
      --out "$dir"/{guessed.txt,dict} -- add_guesses "$source" "$lang" "$text" "$dir" "${words[@]}"
    say "$dir/guessed.txt has $(($(wc -l <"$dir/guessed.txt"))) guessed pronunciations." \
      "To correct some, give yours with --lexicon FILE --guess true."
  fi
}

if [ -n "$lexicon" ] || [ "$guess" = true ]; then
  require_files "$dict" "$lang"/{phones.txt,L.fst}
  require_distinct "$dict" "$dir/dict"
  if [ "$stage" -le 1 ]; then extend_dict; fi
  if [ "$stage" -le 2 ]; then
    step "$dir/log/extend_lang" --show --in "$lang" "$dir/dict" --out "$new_lang" -- \
      extend_lang "$lang" "$dir/dict" "$new_lang" "$sil_prob"
    if [ -n "$lexicon" ]; then rm -f "$only_guessed"; else touch "$only_guessed"; fi
  fi
fi

if [ "$stage" -le 3 ]; then
  if [ -n "$lexicon" ]; then lang=$new_lang; fi
  list_new_words "$dir" "$lang" "$text" "${words[@]}"
  if [ -n "$lexicon" ] || [ "$guess" != true ]; then mention_new_words "$dir" "$text"; fi
fi
