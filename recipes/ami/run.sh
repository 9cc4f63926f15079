#!/usr/bin/env bash
# Adapts an LM to AMI, on top of a finished run of Kaldi's egs/ami/s5b.
#
# Usage: recipes/ami/run.sh --background LM_OR_TEXT [--kaldi-dir DIR] [options]
#        recipes/ami/run.sh --shared DIR [options]
#
# The paths of these options start at --kaldi-dir, and @SET@ stands for each test set.
# The newest decoded chain model is used if there is one, with its own decodes and the _hires data.
# To use another model, name it with --model.

# shellcheck source=../common/stages.sh
. "$(dirname "$0")/../common/stages.sh"
name=ami
chain_decode=decode_@SET@
chain_ivectors=ivectors_@SET@_hires

# Begin configuration section.
kaldi_dir=$KALDI_ROOT/egs/ami/s5b  # the experiment
mic=ihm  # the microphone, for @MIC@
sets="dev eval"  # test sets; the first also tunes the LMs
train=data/@MIC@/train  # in-domain text
data=data/@MIC@/@SET@  # test data
lang=data/lang_@LM@  # its G.fst made the lattices; @LM@ is from data/local/lm/final_lm
first_pass_lm=data/local/lm/@LM@.gz  # the ARPA of that G.fst
model=exp/@MIC@/tri3  # the acoustic model, if there is no chain model
decode=exp/@MIC@/tri3/decode_@SET@_@LM@  # the lattices
decode_opts="--config conf/decode.conf"  # how they were decoded
glm=local/english.glm  # sclite's rules
ignore="[noise] [laughter] [vocalized-noise] <unk>"  # words that are not scored
# End configuration section.

expand() {
  local path=${1//@MIC@/$mic} lm=ami_fsh.o3g.kn
  [ ! -f "$kaldi_dir/data/local/lm/final_lm" ] || lm=$(cat "$kaldi_dir/data/local/lm/final_lm")
  echo "${path//@LM@/$lm.pr1-7}"
}

adjust() {
  # Kaldi numbers its microphones, as in sdm1 and mdm8, and lhotse does not.
  prepare_opts="--mic ${mic%%[0-9]*} $prepare_opts"
}

run_recipe "$@"
