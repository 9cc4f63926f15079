#!/usr/bin/env bash
# Runs a command beside a one-node Slurm of its own, which stops when the command ends.
#
# Usage: tests/local/with_slurm.sh COMMAND...
#
# Needs root, and Debian's munge, slurmctld, slurmd and slurm-client. Nothing in /etc is touched:
# the command finds the cluster through SLURM_CONF. Its partition is slurm.pl's default, "shared".
set -euo pipefail

die() { echo "${0##*/}: error: $*" >&2; exit 1; }

[ $# -gt 0 ] || die "give a command to run."
for name in munged mungekey slurmctld slurmd sinfo; do
  command -v $name >/dev/null ||
    die "$name is not found. Install munge, slurmctld, slurmd and slurm-client, and run as root."
done
# The daemons listen on the address of the host's name.
node=$(hostname -s)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') || true
[[ $address == 127.* ]] || die "$(hostname) is not a name of the loopback. Make it one in /etc/hosts."

dir=$(mktemp -d /tmp/slurm.XXXXXX)
chmod 755 "$dir"
daemons=()
stop() {
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$dir"
}
trap stop EXIT

export SLURM_CONF=$dir/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=trial
SlurmctldHost=$node($address)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
NodeName=$node NodeAddr=$address CPUs=$(nproc)
PartitionName=shared Nodes=$node Default=YES
END

# await WHAT COMMAND...
await() {
  for _ in $(seq 60); do
    ! "${@:2}" || return 0
    sleep 0.5
  done
  tail -n 5 "$dir"/*.log >&2
  die "$1 did not start."
}
is_idle() { [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]; }

mungekey --create --keyfile "$dir/munge.key"
munged --foreground --key-file "$dir/munge.key" --socket "$dir/munge.socket" \
  --pid-file "$dir/munge.pid" --seed-file "$dir/munge.seed" >"$dir/munged.log" 2>&1 &
daemons+=($!)
await munged test -S "$dir/munge.socket"
for name in slurmctld slurmd; do
  $name -D >"$dir/$name.log" 2>&1 &
  daemons+=($!)
done
await Slurm is_idle

# The tests submit jobs only where this is set, so that they stay off a real cluster.
LMADAPT_TEST_SLURM=1 "$@"
