#!/usr/bin/env bash
# Adapts an LM to WSJ, on top of a finished run of Kaldi's egs/wsj/s5.
#
# Usage: recipes/wsj/run.sh --background LM_OR_TEXT [--kaldi-dir DIR] [options]
#        recipes/wsj/run.sh --shared DIR [options]
#
# The paths of these options start at --kaldi-dir, and @SET@ stands for each test set.
# The newest decoded chain model is used if there is one, with its own decodes and the _hires data.
# To use another model, name it with --model.

# shellcheck source=../common/stages.sh
. "$(dirname "$0")/../common/stages.sh"
name=wsj
chain_decode=decode_tgpr_@SET@
chain_ivectors=ivectors_test_@SET@_hires

# Begin configuration section.
kaldi_dir=$KALDI_ROOT/egs/wsj/s5  # the experiment
sets="dev93 eval92"  # test sets; the first also tunes the LMs
train=data/train_si284  # in-domain text
data=data/test_@SET@  # test data
lang=data/lang_test_tgpr  # its G.fst made the lattices
first_pass_lm=data/local/nist_lm/lm_tgpr.arpa.gz  # the ARPA of that G.fst
model=exp/tri4b  # the acoustic model, if there is no chain model
decode=exp/tri4b/decode_tgpr_@SET@  # the lattices
decode_opts=  # how they were decoded
ignore="<NOISE> <SPOKEN_NOISE> <UNK>"  # words that are not scored
# End configuration section.

corpus_files=(train_si284 test_dev93 test_eval92)

run_recipe "$@"
