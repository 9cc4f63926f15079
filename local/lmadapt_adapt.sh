#!/usr/bin/env bash
# Adapts an LM to in-domain text, and makes a lang dir with it.
#
# Usage: local/lmadapt_adapt.sh [options] <background> <text> <old-lang> <new-lang>
#  e.g.: local/lmadapt_adapt.sh --dev data/dev big.arpa.gz data/train data/lang data/lang_adapted
#
# <background> is an ARPA file or a lang dir with a G.carpa. <text> is plain text, a data dir or
# a lhotse manifest. Stage 1 adapts, stage 2 compiles, and stage 3 lists the words of <text> that
# <old-lang> lacks.

# Begin configuration section.
cmd=run.pl     # how to run jobs
stage=1        # the stage to start at
num_threads=1  # threads for each job
dev=           # held-out text to tune on
also=          # further LMs or texts that may help, with spaces between them
order=         # of the result; else auto with --method auto and --to carpa, or the background's
general=       # the share of speech, from 0 to 1, that is expected to be general
method=auto    # see lmadapt adapt --help
adapt_opts=    # more options for lmadapt adapt
to=carpa       # the grammars to write: carpa, fst or both
dir=           # for lm.arpa.gz, summary.json, new_words.txt and log/; else <new-lang>_lm
# End configuration section.

# shellcheck source=lmadapt_lib.sh
. "$(dirname "$0")/lmadapt_lib.sh"
start 4 "$@"
background=${arguments[0]} text=${arguments[1]} old_lang=${arguments[2]} new_lang=${arguments[3]}
dir=${dir:-${new_lang}_lm}

require_files "$background" "$text" "$old_lang/words.txt" ${dev:+"$dev"}
require_distinct "$old_lang" "$new_lang"
require_distinct "$background" "$new_lang"
[[ $to =~ ^(carpa|fst|both)$ ]] || die "--to takes carpa, fst or both, not '$to'."
split_words "$also"
sources=("${words[@]}") options=()
for source in "${sources[@]}"; do
  require_files "$source"
  options+=(--also "$source")
done
# Longer n-grams cost nothing in rescoring, but would swell a decoding graph.
if [[ $method/$to == auto/carpa && $adapt_opts != *--method* ]]; then order=${order:-auto}; fi
split_words "$adapt_opts"

if [ "$stage" -le 1 ]; then
  step "$dir/log/adapt" --show --in "$background" "$text" "$old_lang/words.txt" "$dev" \
    "${word_files[@]}" "${sources[@]}" --out "$dir"/{lm.arpa.gz,summary.json} -- \
    lmadapt adapt "$background" "$text" -o "$dir/lm.arpa.gz" --summary "$dir/summary.json" \
    --vocab "$old_lang/words.txt" --method "$method" ${dev:+--dev "$dev"} \
    ${general:+--general "$general"} ${order:+--order "$order"} "${options[@]}" \
    --jobs "$num_threads" "${words[@]}"
  show_output "$dir/log/adapt"
fi

if [ "$stage" -le 2 ]; then
  compile_lang "$dir/log/compile" "$dir/lm.arpa.gz" "$old_lang" "$new_lang" "$to"
  say "the adapted lang dir is $new_lang, and its LM is $dir/lm.arpa.gz."
fi

if [ "$stage" -le 3 ]; then
  # Of the options for adapting, those on how to read the text apply here too.
  reading=()
  for place in "${!words[@]}"; do
    case ${words[place]} in
      --normalize | --allow-oov | --text-format=* | --encoding=* | --language=*)
        reading+=("${words[place]}") ;;
      --text-format | --encoding | --language) reading+=("${words[@]:place:2}") ;;
    esac
  done
  list_new_words "$dir" "$old_lang" "$text" "${reading[@]}"
  mention_new_words "$dir" "$text"
fi
