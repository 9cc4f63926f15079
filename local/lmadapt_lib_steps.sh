# shellcheck shell=bash disable=SC2154  # lmadapt_lib.sh sources this, and sets the variables.
# Resumable steps, which run here or through --cmd.

# One checksum for the contents of files and directories, without what Kaldi caches in them.
fingerprint() {
  local path
  for path; do
    if [ -f "$path" ]; then
      cksum <"$path"
      # lmadapt reads these with a data dir's text.
      [ "${path##*/}" != text ] || cat -- "${path%text}"{segments,utt2uniq} 2>/dev/null || true
    elif [ ! -d "$path" ]; then
      echo missing
    elif [ -f "$path/lat.1.gz" ]; then
      (cd "$path" && cksum lat.*.gz)
    elif [ -f "$path/utt2spk" ]; then
      (cd "$path" && cksum text segments utt2{spk,uniq} {wav,feats,cmvn}.scp 2>/dev/null) || true
    else
      (cd "$path" && find -L . \( -path ./tmp -o -path ./log -o -name '.?*' \) -prune -o -type f \
        \( \( -iname '*.wav' -o -iname '*.sph' \) -exec wc -c {} + -o -exec cksum {} + \)) |
        LC_ALL=C sort
    fi
  done | cksum
}

# step LOG [--nj N] [--here] [--show] [--before FUNCTION] [--in PATH...] [--out PATH...] -- COMMAND
#
# Runs a command, or a function that uses no variable but $cmd, or with --here on
# this machine. It logs to LOG.log. With --nj, it runs as N jobs that log to LOG.1.log and so on,
# and @JOB@ in any word is the job's number. --show says that it starts, and repeats what lmadapt
# logs in a single job.
#
# A job is skipped if the command, its inputs and its outputs are as they were when it last
# succeeded; one without outputs always runs. FUNCTION is told how many jobs are about to run.
step() {
  local log=$1 count=0 runner=${cmd:-here} before=true list='' reads=() own_reads=() writes=()
  local show=false
  shift
  while [ "$1" != -- ]; do
    case $1 in
      --nj) count=$2; shift ;;
      --before) before=$2; shift ;;
      --here) runner=here ;;
      --show) show=true ;;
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
  if $show; then announce "$log" "$count" ${#pending[@]}; fi
  "$before" ${#pending[@]}
  {
    printf '. %q\ncd %q\ncmd=%q\n%s\n' "$lmadapt_lib" "$PWD" "$cmd" "$definition"
    for job in "${pending[@]}"; do printf 'keys[%d]=%q\n' "$job" "${keys[job]}"; done
    printf 'writes=(%s)\n' "$([ ${#writes[@]} -eq 0 ] || printf '%q ' "${writes[@]}")"
    # shellcheck disable=SC2016
    printf 'run_job "$1" %s\n' "$(printf '%q ' "$stamp" "$@")"
  } >"$log.sh"
  submit "$runner" "$log" "$stamp" "$count" "$show" "${pending[@]}"
}

# announce LOG COUNT PENDING
announce() {
  if [ "$2" -eq 0 ]; then
    say "running ${1##*/}, with the log $1.log"
  else
    say "running $3 of $2 jobs of ${1##*/}, with the logs $1.*.log"
  fi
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

# submit RUNNER LOG STAMP COUNT SHOW JOB...
# A queue takes one range of jobs. Finished ones inside it end at once, and keep their logs.
submit() {
  local runner=$1 log=$2 stamp=$3 count=$4 show=$5 first=$6 last=${*: -1}
  local status=0 job kept=() failed=() watch=()
  shift 5
  if $show && [ "$count" -eq 0 ]; then watch=(following "$log.log"); fi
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
    "${watch[@]}" $runner --num-threads "${num_threads:-1}" "${range[@]}" \
      "$name${range:+.JOB}.log" bash "$name.sh" "$([ "$count" -eq 0 ] && echo 1 || echo JOB)" || status=$?
  elif [ "$count" -eq 0 ]; then
    "${watch[@]}" run_here "$log" || status=$?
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

run_here() { bash "$1.sh" 1 >"$1.log" 2>&1 </dev/null; }

# following LOG_FILE COMMAND...: runs the command, and repeats lmadapt's progress from the log.
# It reads the file, since the job may run on another machine.
following() {
  rm -f "$1"
  "${@:2}" | {
    local shown=0 written running=true
    cat <&0 & # It ends when the command does, however that ends.
    while $running; do
      if kill -0 $! 2>/dev/null; then sleep 0.2; else running=false; fi
      written=$(wc -l 2>/dev/null <"$1") || continue
      LC_ALL=C awk -v from="$shown" -v to="$((written))" '
        NR > from && NR <= to && /^lmadapt: / && !/^lmadapt: (warning|error): /' <"$1" >&2 || true
      shown=$((written))
    done
  }
}

# show_output LOG: what a single job printed as its result, now or in an earlier run.
show_output() { LC_ALL=C grep -a -s -v -e '^#' -e '^lmadapt: ' "$1.log" || true; }

# show_warnings LOG COUNT: nobody reads the log of a job that succeeded, so repeat its warnings.
show_warnings() {
  local job logs=("$1.log")
  for job in $(seq 1 1 "$2"); do logs[job - 1]=$1.$job.log; done
  { cat "${logs[@]}" 2>/dev/null || true; } | LC_ALL=C awk '
    /^lmadapt: warning: / && !seen[$0]++ && ++count <= 5
    END { if (count > 5) print "lmadapt: warning: the logs have " count - 5 " more" }' >&2
}
