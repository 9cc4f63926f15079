# shellcheck shell=bash
# What the lmadapt_*.sh scripts share: options, resumable steps, and paths that Kaldi can take.

set -eo pipefail
unset CDPATH

lmadapt_lib=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)/lmadapt_lib.sh
links=.lmadapt_links.$HOSTNAME.$$
trap '[ ! -d "$links" ] || rm -r "$links"' EXIT

say() { echo "${0##*/}: $*" >&2; }
die() { say "error: $*"; exit 1; }

# Prints the opening comment and the configuration section of the script, and of $more_options.
more_options=
usage() {
  local file
  for file in "$0" ${more_options:+"$more_options"}; do
    [ "$file" = "$0" ] || echo
    sed -n '2,/^$/s/^# \{0,1\}//p' "$file"
    awk '
      /^# End configuration/ { exit }
      inside && match($0, /^[a-z_]+=/) {
        name = substr($0, 1, RLENGTH - 1); gsub(/_/, "-", name)
        split(substr($0, RLENGTH + 1), part, / +# /)
        printf "  --%-17s %s%s\n", name, part[2], part[1] == "" ? "" : " [" part[1] "]"
      }
      /^# Begin configuration/ { inside = 1; print "" }' "$file"
  done
}

# parse_options ARGUMENT...
# Sets variables from "--name value" and "--config FILE", and leaves the rest in `arguments`.
# The syntax is that of utils/parse_options.sh, which needs Kaldi and evaluates each value.
parse_options() {
  local option_name option_list place
  option_list=$(usage)
  arguments=("$@")
  for ((place = 0; place < $#; place += 2)); do
    [[ ${arguments[place]} == --* ]] || break
    [ "${arguments[place]}" = --config ] || continue
    require_files "${arguments[place + 1]}"
    # shellcheck source=/dev/null
    . "${arguments[place + 1]}"
  done
  while [[ $1 == --* || $1 == -h ]]; do
    case $1 in
      -h | --help) usage; exit 0 ;;
      --*=*) die "options have the form --name value, not $1" ;;
    esac
    [ $# -ge 2 ] || die "$1 needs a value. See --help."
    option_name=${1#--}
    option_name=${option_name//-/_}
    if [ "$option_name" != config ]; then
      [[ $option_name =~ ^[a-z_]+$ && $option_list == *$'\n'"  --${option_name//_/-} "* ]] ||
        die "there is no option $1. See --help."
      if [[ ${!option_name} =~ ^(true|false)$ && ! $2 =~ ^(true|false)$ ]]; then
        die "$1 takes true or false, not '$2'."
      elif [[ ${!option_name} =~ ^[0-9]+$ && ! $2 =~ ^(0|-?[1-9][0-9]*)$ ]]; then
        die "$1 takes a whole number, not '$2'."
      fi
      printf -v "$option_name" %s "$2"
    fi
    shift 2
  done
  arguments=("$@")
}

# start COUNT ARGUMENT...: how each script begins. COUNT is its number of positional arguments.
start() {
  parse_options "${@:2}"
  if [ ${#arguments[@]} -ne "$1" ]; then
    usage >&2
    die "expected $1 arguments after the options, found ${#arguments[@]}."
  fi
  [ -n "${cmd-unset}" ] || die "--cmd is empty. Is cmd.sh sourced?"
  local place
  for place in "${!arguments[@]}"; do
    [ -n "${arguments[place]}" ] || die "argument $((place + 1)) is empty."
    arguments[place]=${arguments[place]%/}
  done
  source_path
}

source_path() {
  if [ -f path.sh ]; then
    set +e
    # shellcheck source=/dev/null
    . ./path.sh
    set -e
  fi
  version=$(lmadapt --version) || die "lmadapt does not run. Install it, or add it to path.sh."
}

# absolute PATH [BASE]
absolute() { if [[ -z $1 || $1 == /* ]]; then echo "$1"; else echo "${2:-$PWD}/$1"; fi; }

require_files() {
  local path
  for path; do
    [ -e "$path" ] || die "$path is missing."
    [ -f "$path" ] || [ -d "$path" ] ||
      die "$path is not a file that jobs can read. Save it as one."
  done
}

require_distinct() {
  [ ! "$1" -ef "$2" ] || die "the output $2 is also an input. Choose another name."
}

require_kaldi() {
  local name
  for name; do
    command -v "$name" >/dev/null ||
      die "$name is not found. Run this in a Kaldi recipe, with its path.sh, utils/ and steps/."
  done
}

# Splits an option string into `words`, honouring its quotes. Those that name a file or a data
# dir are inputs, and go into `word_files` too.
split_words() {
  local word
  words=() word_files=()
  [[ $1 =~ [^[:space:]] ]] || return 0
  xargs true <<<"$1" 2>/dev/null || die "unmatched quote in the options: $1"
  while IFS= read -r -d '' word; do
    words+=("$word")
    [[ $word != --*=* ]] || word=${word#*=}
    if [ -f "$word" ] || [ -f "$word/text" ]; then word_files+=("$word"); fi
  done < <(xargs printf '%s\0' <<<"$1")
}

# Prints a name for a path that survives Kaldi's unquoted variables and its replacing of JOB.
# If need be it leads through a link, which lasts until this script ends.
plain() {
  local LC_ALL=C path=$1 tail='' link
  if is_plain "$path"; then
    echo "$path"
    return
  fi
  path=$(absolute "$path")
  # Kaldi looks for the model in the dirname of a decode dir, so keep what can be kept.
  while is_plain "${path##*/}"; do tail=/${path##*/}$tail path=${path%/*}; done
  link=$links/$(cksum <<<"$path" | tr -d ' ')
  mkdir -p "$links"
  [ -L "$link" ] || ln -s "$path" "$link"
  echo "$link$tail"
}

is_plain() { [[ $1 =~ ^[A-Za-z0-9_./][A-Za-z0-9_./+-]*$ && $1 != *JOB* ]]; }

# One checksum for the contents of files and directories, without what Kaldi caches in them.
fingerprint() {
  local path
  for path; do
    if [ -f "$path" ]; then
      cksum <"$path"
    elif [ ! -d "$path" ]; then
      echo missing
    elif [ -f "$path/lat.1.gz" ]; then
      (cd "$path" && cksum lat.*.gz)
    elif [ -f "$path/utt2spk" ]; then
      (cd "$path" && cksum text segments utt2spk {wav,feats,cmvn}.scp stm glm 2>/dev/null) || true
    else
      (cd "$path" && find -L . \( -path ./tmp -o -path ./log -o -name '.?*' \) -prune -o -type f \
        \( \( -iname '*.wav' -o -iname '*.sph' \) -exec wc -c {} + -o -exec cksum {} + \)) |
        LC_ALL=C sort
    fi
  done | cksum
}

# step LOG [--nj N] [--here] [--before FUNCTION] [--in PATH...] [--out PATH...] -- COMMAND...
#
# Runs a command, or a function that uses no variable but $cmd, or with --here on
# this machine. It logs to LOG.log. With --nj, it runs as N jobs that log to LOG.1.log and so on,
# and @JOB@ in any word is the job's number.
#
# A job is skipped if the command, its inputs and its outputs are as they were when it last
# succeeded; one without outputs always runs. FUNCTION is told how many jobs are about to run.
step() {
  local log=$1 count=0 runner=${cmd:-here} before=true list='' reads=() own_reads=() writes=()
  shift
  while [ "$1" != -- ]; do
    case $1 in
      --nj) count=$2; shift ;;
      --before) before=$2; shift ;;
      --here) runner=here ;;
      --in | --out) list=$1 ;;
      *)
        if [ "$list" = --out ]; then writes+=("$1")
        elif [[ $1 == *@JOB@* ]]; then own_reads+=("$1")
        else reads+=("$1"); fi ;;
    esac
    shift
  done
  shift

  local stamp definition='' common job key pending=() keys=()
  stamp=$(dirname "$log")/.${log##*/}
  [ "$(type -t "$1")" != function ] || definition=$(declare -f "$1")
  common=$(printf '%s\0' "$version" "$definition" "$@" "$(fingerprint "${reads[@]}")" | cksum)
  for job in $(seq $((count > 0 ? count : 1))); do
    key="$common $(fingerprint "${own_reads[@]//@JOB@/$job}")"
    if [ ${#writes[@]} -eq 0 ] || [ ! -f "$stamp.$job" ] ||
      [ "$(cat "$stamp.$job")" != "$key $(fingerprint "${writes[@]//@JOB@/$job}")" ]; then
      pending+=("$job")
      keys[job]=$key
    fi
  done
  if [ ${#pending[@]} -eq 0 ]; then
    say "up to date: ${log##*/} in $(dirname "$(dirname "$log")")"
    return
  fi

  mkdir -p "$(dirname "$log")"
  for job in "${pending[@]}"; do
    rm -f "$stamp.$job"
    [ "$count" -eq 0 ] || rm -f "${writes[@]//@JOB@/$job}"
  done
  "$before" ${#pending[@]}
  {
    printf '. %q\ncd %q\ncmd=%q\n%s\n' "$lmadapt_lib" "$PWD" "$cmd" "$definition"
    for job in "${pending[@]}"; do printf 'keys[%d]=%q\n' "$job" "${keys[job]}"; done
    printf 'writes=(%s)\n' "$([ ${#writes[@]} -eq 0 ] || printf '%q ' "${writes[@]}")"
    # shellcheck disable=SC2016
    printf 'run_job "$1" %s\n' "$(printf '%q ' "$stamp" "$@")"
  } >"$log.sh"
  submit "$runner" "$log" "$stamp" "$count" "${pending[@]}"
}

# run_job JOB STAMP COMMAND...: the end of a job's script, which has set `keys` and `writes`.
run_job() {
  local job_number=$1 job_stamp=$2.$1 job_command=("${@:3}") made
  [ -n "${keys[job_number]}" ] || return 0
  job_command=("${job_command[@]//@JOB@/$job_number}")
  echo "# ${job_command[*]}"
  "${job_command[@]}"
  made=$(fingerprint "${writes[@]//@JOB@/$job_number}")
  echo "${keys[job_number]} $made" >"$job_stamp"
}

# submit RUNNER LOG STAMP COUNT JOB...
# A queue takes one range of jobs. Finished ones inside it end at once, and keep their logs.
submit() {
  local runner=$1 log=$2 stamp=$3 count=$4 first=$5 last=${*: -1} status=0 job kept=() failed=()
  shift 4
  if [ "$runner" = run.pl ] && ! command -v run.pl >/dev/null; then runner=here; fi
  for job in $(seq "$first" "$last"); do
    if [ -f "$stamp.$job" ] && [ -f "$log.$job.log" ]; then
      mv "$log.$job.log" "$stamp.$job.log"
      kept+=("$job")
    fi
  done
  # shellcheck disable=SC2016,SC2086  # $runner holds a program and its options.
  if [ "$runner" != here ]; then
    local name range=()
    name=$(plain "$(dirname "$log")")/${log##*/}
    [ "$count" -eq 0 ] || range=("JOB=$first:$last")
    $runner --num-threads "${num_threads:-1}" "${range[@]}" "$name${range:+.JOB}.log" \
      bash "$name.sh" "$([ "$count" -eq 0 ] && echo 1 || echo JOB)" || status=$?
  elif [ "$count" -eq 0 ]; then
    bash "$log.sh" 1 >"$log.log" 2>&1 </dev/null || status=$?
  else
    printf '%s\n' "$@" | xargs -n 1 -P "$(getconf _NPROCESSORS_ONLN)" \
      bash -c 'bash "$0.sh" "$1" >"$0.$1.log" 2>&1 || exit 1' "$log" || status=$?
  fi
  for job in "${kept[@]}"; do mv "$stamp.$job.log" "$log.$job.log"; done
  if [ "$status" -eq 0 ]; then
    show_warnings "$log" "$count"
    return
  fi

  for job; do
    [ -f "$stamp.$job" ] || failed+=("$log$([ "$count" -eq 0 ] || echo ".$job").log")
  done
  [ ! -f "${failed[0]}" ] || grep -v '^#' "${failed[0]}" | tail -n 3 >&2 || true
  for job in "${failed[@]}"; do say "failed; the log is $(absolute "$job")"; done
  die "${log##*/} did not finish. Run this again to do what is missing."
}

# show_warnings LOG COUNT: nobody reads the log of a job that succeeded, so repeat its warnings.
show_warnings() {
  local job logs=("$1.log")
  for job in $(seq 1 1 "$2"); do logs[job - 1]=$1.$job.log; done
  { cat "${logs[@]}" 2>/dev/null || true; } | LC_ALL=C awk '
    /^lmadapt: warning: / && !seen[$0]++ && ++count <= 5
    END { if (count > 5) print "lmadapt: warning: the logs have " count - 5 " more" }' >&2
}

# Prints the number of jobs of a decode dir, whose lattices must all be there.
jobs_of() {
  local count job
  require_files "$1/num_jobs"
  count=$(tr -d '[:space:]' <"$1/num_jobs")
  [[ $count =~ ^[1-9][0-9]*$ ]] || die "$1/num_jobs does not hold a number."
  for job in $(seq "$count"); do require_files "$1/lat.$job.gz"; done
  echo "$count"
}

# map_lattices NAME OLD_LANG LM IN_DECODE OUT_DECODE [STEP OPTION...] -- FUNCTION ARGUMENT...
#
# Writes each lat.JOB.gz with "FUNCTION OLD_LANG LM IN_DECODE OUT_DECODE JOB ARGUMENT...". The
# decode dir gets its num_jobs last, so that an unfinished one cannot be used.
map_lattices() {
  local job_name=$1 from_lang=$2 new_lm=$3 from=$4 to=$5 options=() total mapper extra
  shift 5
  while [ "$1" != -- ]; do options+=("$1"); shift; done
  mapper=("${@:2}")
  require_files "$from_lang/words.txt" "$new_lm"
  require_distinct "$from" "$to"
  total=$(jobs_of "$from")
  step "$to/log/$job_name" --nj "$total" --before prepare_lattice_jobs \
    --in "$from_lang"/{words.txt,G.fst,G.carpa,oov.int} "$new_lm" "$from/lat.@JOB@.gz" \
    "${options[@]}" --out "$to/lat.@JOB@.gz" -- \
    "${mapper[0]}" "$from_lang" "$to/.lm.lmbin" "$from" "$to" @JOB@ "${mapper[@]:1}"
  for ((extra = total + 1; ; extra++)); do
    [ -e "$to/lat.$extra.gz" ] || break
    rm -f "$to/lat.$extra.gz" "$to/self_adapt.$extra.jsonl"
  done
  rm -f "$to/.lm.lmbin"
  echo "$total" >"$to/num_jobs"
}

# Called by map_lattices, whose variables it reads.
prepare_lattice_jobs() {
  rm -rf "$to"/{num_jobs,.lm.lmbin,wer.txt,wer_*,cer_*,scoring*,score_*,ascore_*}
  new_lm=$(absolute "$new_lm")
  [ "${new_lm##*/}" != G.carpa ] || new_lm=${new_lm%/*}
  if [ "$1" -eq 1 ]; then
    ln -s "$new_lm" "$to/.lm.lmbin"
  else
    step "$to/log/prepare" -- share_and_warm "$(declare -f "${mapper[0]}")" \
      "$from_lang" "$new_lm" "$from" "$to" "${mapper[@]}"
  fi
}

# Gives the jobs one mapped LM to share, and compiles their kernels once, on a few lattices.
share_and_warm() {
  local lm=$5/.lm.lmbin trial=$5/.trial
  eval "$1"
  # Converting renormalises, and so would change the scores of an LM with defects.
  if lmadapt check "$3" --jobs 1; then
    lmadapt convert "$3" -o "$lm" --jobs 1
  else
    ln -s "$3" "$lm"
  fi
  rm -rf "$trial"
  mkdir -p "$trial/out"
  # Whatever is wrong with the lattices, their own job reports it.
  if lmadapt head "$4" "$trial/in"; then
    "$6" "$2" "$lm" "$trial/in" "$trial/out" 1 "${@:7}" || true
  fi
  rm -r "$trial"
}

# score_decode DATA LANG DECODE: with the recipe's local/score.sh, or else with lmadapt.
score_decode() {
  require_files "$3/num_jobs"
  split_words "${scoring_opts-}"
  step "$3/log/scoring" --here --in "$1" "$2/words.txt" "$3" local/score.sh \
    --out "$3/wer.txt" -- write_wer "$@" "${words[@]}"
  cat "$3/wer.txt"
}

write_wer() {
  local result
  if [ -x local/score.sh ]; then
    local/score.sh --cmd "$cmd" "${@:4}" "$(plain "$1")" "$(plain "$2")" "$(plain "$3")"
    result=$(cd "$3" && grep -s -H WER wer_* | LC_ALL=C sort -s -n -k 2,2 | sed -n 1p) ||
      result="scored by local/score.sh: $3"
  else
    result=$(lmadapt score "${@:4}" "$2" "$1" "$3")
  fi
  echo "$result" >"$3/wer.txt"
}

# rescore_and_score NAME OLD_LANG NEW DATA IN_DECODE OUT_DECODE [STEP OPTION...] -- FUNCTION...
# Stages 1 and 2 of a rescoring script. NEW is a lang dir with a G.carpa, or an LM.
rescore_and_score() {
  local lang=$2
  [ ! -d "$3" ] || require_files "$3/G.carpa"
  ${skip_scoring:-false} || require_files "$4"
  if [ "${stage:-1}" -le 1 ]; then map_lattices "$1" "$2" "$3" "${@:5}"; fi
  # The lattices keep the old word ids, whatever the new lang dir's are.
  if cmp -s "$2/words.txt" "$3/words.txt"; then lang=$3; fi
  if [ "${stage:-1}" -le 2 ] && ! ${skip_scoring:-false}; then score_decode "$4" "$lang" "$6"; fi
}

# compile_lang LOG LM OLD_LANG NEW_LANG FORM
compile_lang() {
  step "$1" --in "$2" "$3" --out "$4" -- \
    lmadapt compile "$2" "$3" "$4" --to "$5" --jobs "${num_threads:-1}"
}

# list_new_words DIR LANG TEXT OPTION...
list_new_words() {
  step "$1/log/new_words" --in "$2/words.txt" "$3" --out "$1/new_words.txt" -- \
    lmadapt new-words "$2" "$3" -o "$1/new_words.txt" --jobs 1 "${@:4}"
  if [ -s "$1/new_words.txt" ]; then
    say "$(grep -c '' "$1/new_words.txt") words of $3 need a pronunciation to be recognised." \
      "They are in $1/new_words.txt; see lmadapt_add_words.sh --help."
  fi
}
