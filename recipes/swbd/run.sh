#!/usr/bin/env bash
# Adapts an LM to Switchboard, on top of a finished run of Kaldi's egs/swbd/s5c.
#
# Usage: recipes/swbd/run.sh --background LM_OR_TEXT [--kaldi-dir DIR] [options]
#        recipes/swbd/run.sh --shared DIR [options]
#
# The paths of these options start at --kaldi-dir, and @SET@ stands for each test set.
# The newest decoded chain model is used if there is one, with its own decodes and the _hires data.
# To use another model, name it with --model.

# shellcheck source=../common/stages.sh
. "$(dirname "$0")/../common/stages.sh"
name=swbd
chain_decode=decode_@SET@_sw1_tg
chain_ivectors=ivectors_@SET@
# eval2000 and rt03 write %hesitation where the recogniser says one of the others. The list is the
# one that Kaldi's local/score_sclite.sh leaves out.
hesitations="%hesitation uh um eh mm hm ah huh ha er oof hee ach eee ew"
asides="<b_aside> <e_aside>"

# Begin configuration section.
kaldi_dir=$KALDI_ROOT/egs/swbd/s5c  # the experiment
sets=  # test sets, of which the first tunes the LMs; else train_dev, eval2000 and a decoded rt03
train=data/train_nodev  # in-domain text
data=data/@SET@  # test data
lang=data/lang_sw1_tg  # its G.fst made the lattices
first_pass_lm=data/local/lm/sw1.o3g.kn.gz  # the ARPA of that G.fst
model=exp/tri4  # the acoustic model, if there is no chain model
decode=exp/tri4/decode_@SET@_sw1_tg  # the lattices
decode_opts=  # how they were decoded; else as in Kaldi's scripts
ignore="[noise] [laughter] [vocalized-noise] <unk> $asides $hesitations"  # words that are not scored
glm=data/@SET@/glm  # sclite's rules, for the sets that have them
# End configuration section.

adjust() {
  local acronyms=$kaldi_dir/data/local/dict_nosp/acronyms.map
  [ ! -f "$acronyms" ] || prepare_opts="--acronyms $(quoted "$acronyms") $prepare_opts"
  # Kaldi's run.sh never decodes rt03, but its chain script does if the data is there.
  if [ -z "$sets" ]; then
    sets="train_dev eval2000"
    [ ! -d "$(in_experiment "$(lattices_of rt03)")" ] || sets+=" rt03"
  fi
}

# Kaldi's run.sh decodes train_dev at the script's own beams, and the rest at narrower ones.
usual_decode_opts() { [ "$1" = train_dev ] || echo --config conf/decode.config; }

# Kaldi's run.sh calls the decode of train_dev "dev".
lattices_of() {
  local usual=${decode//@SET@/$1}
  if [ -d "$usual" ]; then echo "$usual"; else echo "${decode//@SET@/${1#train_}}"; fi
}

# eval2000 and rt03 are in upper case, with asides marked and optional words in parentheses.
spell_reference() {
  awk '{
    line = $1
    for (i = 2; i <= NF; i++) {
      word = tolower($i)
      gsub(/[()]|<[be]_aside>/, "", word)
      if (word != "") line = line " " word
    }
    print line
  }'
}

run_recipe "$@"
