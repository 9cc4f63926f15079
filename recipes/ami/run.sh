#!/usr/bin/env bash
# Adapts an LM to AMI, on top of a finished run of Kaldi's egs/ami/s5b.
#
# Usage: recipes/ami/run.sh --background LM_OR_TEXT [--kaldi-dir DIR] [options]
#        recipes/ami/run.sh --shared DIR [options]
#
# The paths of these options start at --kaldi-dir, and @SET@ stands for each test set.

# shellcheck source=../common/stages.sh
. "$(dirname "$0")/../common/stages.sh"
name=ami

# Begin configuration section.
kaldi_dir=$KALDI_ROOT/egs/ami/s5b  # the experiment
mic=ihm  # the microphone, for @MIC@
sets="dev eval"  # test sets; the first also tunes the LMs
train=data/@MIC@/train  # in-domain text
data=data/@MIC@/@SET@  # test data
lang=data/lang_@LM@  # its G.fst made the lattices; @LM@ is from data/local/lm/final_lm
first_pass_lm=data/local/lm/@LM@.gz  # the ARPA of that G.fst
model=exp/@MIC@/tri3  # the acoustic model
decode=exp/@MIC@/tri3/decode_@SET@_@LM@  # the lattices
decode_opts="--config conf/decode.conf"  # how they were decoded
# End configuration section.

adjust() {
  local setting value lm=ami_fsh.o3g.kn
  [ ! -f "$kaldi_dir/data/local/lm/final_lm" ] || lm=$(cat "$kaldi_dir/data/local/lm/final_lm")
  for setting in train data lang first_pass_lm model decode; do
    value=${!setting//@MIC@/$mic}
    printf -v $setting %s "${value//@LM@/$lm.pr1-7}"
  done
  # Kaldi numbers its microphones, as in sdm1 and mdm8, and lhotse does not.
  prepare_opts="--mic ${mic%%[0-9]*} $prepare_opts"
}

run_recipe "$@"
