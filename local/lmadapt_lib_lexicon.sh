# shellcheck shell=bash
# Extending a lang dir's lexicon, with all that utils/prepare_lang.sh was asked to put into it.

# extend_lang OLD_LANG DICT NEW_LANG SCRATCH [SIL_PROB]
# The lang dir is made in SCRATCH, and moved into place when Kaldi has accepted it.
extend_lang() {
  local old=$1 dict=$2 new=$3 scratch=$4 sil_prob=$5 lexicon=lexiconp.txt
  local work options silence file
  rm -rf "$scratch"
  mkdir -p "$scratch/old"
  work=$(plain "$scratch")
  cp -RL "$old"/{phones,phones.txt,words.txt,oov.int,oov.txt,topo} "$work/old"
  chmod -R u+w "$work/old"
  fstprint <"$old/L.fst" >"$work/L.txt"

  silence=$(silence_model "$work/L.txt")
  options=(--sil-prob "${sil_prob:-$silence}")
  if [ -f "$dict/lexiconp_silprob.txt" ]; then
    lexicon=lexiconp_silprob.txt
    options=(--silprob-file "$(plain "$dict")/silprob.txt")
  elif [ "$silence" = by-word ] && [ -z "$sil_prob" ]; then
    die "$old has a silence probability for each word, and $dict has none. Give the dict dir" \
      "that utils/dict_dir_add_pronprobs.sh wrote, or drop them with --sil-prob 0.5."
  fi
  cat "$dict/$lexicon" >"$work/$lexicon"
  if has_unk_fst "$old"; then reserve_unk_path "$work/old" "$work/$lexicon"; fi

  # extend_lang.sh takes a word_boundary.txt to mean word-position phones, but a dict dir without
  # them may bring its own.
  grep -q '_B[[:space:]]' "$old/phones.txt" || rm -f "$work"/old/phones/word_boundary.*
  # Without word-position phones, extend_lang.sh reads $tempdir, which it does not set.
  tempdir=$work/new/temp utils/lang/extend_lang.sh "${options[@]}" "$work"/{old,"$lexicon",new}
  for file in "$old"/phones/word_boundary.*; do
    [ ! -f "$file" ] || cat "$file" >"$work/new/phones/${file##*/}"
  done

  if has_unk_fst "$old"; then
    print_unk_fst "$work/old" "$work/L.txt" >"$work/unk_fst.txt"
    insert_unk_fst "$work/unk_fst.txt" "$work/new"
  fi
  utils/validate_lang.pl --skip-determinization-check "$work/new"
  rm -rf "$work/new/temp" "$new"/{words.txt,phones,tmp,G.fst,G.carpa}
  mkdir -p "$new"
  mv "$work"/new/* "$new"
  rm -r "$scratch"
}

# silence_model L_TEXT: prints the lexicon FST's --sil-prob, or "by-word".
# The start state skips the silence by an arc without labels, to a final state. With a probability
# for each word, its silence arc leads to another final state.
silence_model() {
  LC_ALL=C awk '
    NR == 1 { start = $1 }
    NF <= 2 { final[$1] = 1 }
    NF > 2 && $1 == start && $4 == 0 { reached[$2] = 1; if ($3 == 0) cost[$2] = $5 + 0 }
    END {
      for (state in reached) if (state in final) finals++
      for (state in cost) if (state in final && !(start in final)) chance = 1 - exp(-cost[state])
      if (finals > 1) print "by-word"; else printf "%.6g\n", chance
    }' "$1"
}

# With --unk-fst, Kaldi pronounces the unknown word "#1 #2 #3", and puts a phone-level LM in the
# place of #2. extend_lang.sh knows nothing of this, so the functions below take that LM out of the
# old lexicon FST and put it into the new ones.
has_unk_fst() { grep -qs ' #1 #2 #3 *$' "$1/phones/align_lexicon.txt"; }

# reserve_unk_path LANG LEXICON: gives the unknown word three phones, which no real word has.
reserve_unk_path() {
  local numbers=1
  [[ $2 != *_silprob.txt ]] || numbers=4
  LC_ALL=C unk=$(cat "$1/oov.txt") awk -v numbers=$numbers \
    -v silence="$(cat "$1/phones/optional_silence.txt")" '
    $1 != ENVIRON["unk"] { print; next }
    !seen++ {
      for (i = 1; i <= 1 + numbers; i++) printf "%s ", $i
      print silence, silence, silence
    }' "$2" >"$2.new"
  mv "$2.new" "$2"
}

# print_unk_fst LANG L_TEXT: what lies between the unknown word's #1 and #3, as a text FST.
print_unk_fst() {
  LC_ALL=C awk -v unk="$(cat "$1/oov.int")" '
    NR == FNR { phone[$2] = $1; next }
    NF < 4 { next }
    $4 == unk { queue[queued = 1] = $2 }
    phone[$3] == "#3" { final[$1] = 1; next }
    { n = ++arcs[$1]; to[$1, n] = $2; label[$1, n] = phone[$3]; cost[$1, n] = NF > 4 ? $5 : 0 }
    END {
      seen[queue[1]] = 1
      for (done = 1; done <= queued; done++) {
        state = queue[done]
        for (n = 1; n <= arcs[state]; n++) {
          print state, to[state, n], label[state, n], "<eps>", cost[state, n]
          if (!seen[to[state, n]]++) queue[++queued] = to[state, n]
        }
        if (state in final) print state
      }
    }' "$1/phones.txt" "$2"
}

# insert_unk_fst UNK_FST LANG, where LANG was made after reserve_unk_path.
insert_unk_fst() {
  local lang=$2 name
  for name in L L_disambig; do
    fstprint --isymbols="$lang/phones.txt" "$lang/$name.fst" >"$lang/temp/$name.txt"
    mark_unk_path "$(cat "$lang/oov.int")" "$lang/temp/$name.txt" >"$lang/temp/$name.marked"
  done
  awk '$3 ~ /^#[0-9]+$/ { print substr($3, 2) }' "$lang/temp/L_disambig.marked" | sort -nu |
    while read -r name; do add_disambiguation_symbol "$lang" "#$name"; done
  for name in L L_disambig; do
    fstcompile --isymbols="$lang/phones.txt" "$lang/temp/$name.marked" "$lang/$name.fst"
  done
  utils/lang/internal/apply_unk_lm.sh "$1" "$lang"
  for name in L L_disambig; do
    fstarcsort --sort_type=olabel "$lang/$name.fst" "$lang/$name.fst"
  done

  LC_ALL=C unk=$(cat "$lang/oov.txt") awk '
    $1 == ENVIRON["unk"] { $0 = $1 " " $1 " #1 #2 #3" } { print }' \
    "$lang/phones/align_lexicon.txt" >"$lang/temp/align_lexicon.txt"
  mv "$lang/temp/align_lexicon.txt" "$lang/phones"
  utils/sym2int.pl -f 3- "$lang/phones.txt" <"$lang/phones/align_lexicon.txt" |
    utils/sym2int.pl -f 1-2 "$lang/words.txt" >"$lang/phones/align_lexicon.int"
}

# mark_unk_path UNK_ID L_TEXT: labels the unknown word's three arcs #1, #2 and #3, and makes room
# by moving the other words' disambiguation symbols up. A path's states come in their order.
mark_unk_path() {
  LC_ALL=C awk -v unk="$1" '
    NF < 4 { print; next }
    $3 ~ /^#[1-9][0-9]*$/ { $3 = "#" (substr($3, 2) + 3) }
    $4 == unk { $3 = "#1"; second = $2 }
    second != "" && $1 == second { $3 = "#2"; third = $2 }
    third != "" && $1 == third { $3 = "#3" }
    { print }' "$2"
}

# add_disambiguation_symbol LANG SYMBOL, if it is not there.
add_disambiguation_symbol() {
  local id
  ! grep -qx -e "$2" "$1/phones/disambig.txt" || return 0
  id=$(awk '$2 > last { last = $2 } END { print last + 1 }' "$1/phones.txt")
  echo "$2 $id" >>"$1/phones.txt"
  echo "$2" >>"$1/phones/disambig.txt"
  echo "$id" >>"$1/phones/disambig.int"
  paste -s -d : "$1/phones/disambig.int" >"$1/phones/disambig.csl"
}
