#!/usr/bin/env bash
# with_slurm.sh COMMAND...
#
# Runs COMMAND beside a Slurm of one node that ends with it. Needs root, and Debian's slurm-wlm, munge and
# iproute2. The daemons get a network and a view of /etc/slurm of their own, so they can neither reach nor
# disturb a real cluster.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    exec unshare --net --mount bash "$0" --inside "$@"
fi
shift

ip link set lo up
ip address add 127.0.0.2/8 dev lo # Slurm's name lookup fails while 127.0.0.1 is the only address

state=$(mktemp -d)
chmod 755 "$state" # munge refuses a socket that not everyone can reach
mkdir "$state"/{etc,controller,node}
mount --bind "$state/etc" /etc/slurm # SLURM_CONF would not reach the srun inside a job
node=$(hostname -s)
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=ratetip
SlurmUser=root
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmctldPidFile=$state/controller.pid
SlurmdSpoolDir=$state/node
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=ALL Default=YES MaxTime=60 State=UP
CONF

daemons=() # the last one started comes first
start() {
    "$@" >"$state/$1.log" 2>&1 &
    daemons=("$!" "${daemons[@]}")
}
stop() {
    set +e
    timeout 5 scancel --partition test
    for daemon in "${daemons[@]}"; do
        kill "$daemon"
        wait "$daemon"
    done
    rm -rf "$state"
}
trap stop EXIT

await() {
    for _ in $(seq 60); do
        "$@" && return
        sleep 0.25
    done
    tail "$state"/*.log
    return 1
}
node_is_idle() { [ "$(timeout 2 sinfo --noheader --format %t 2>/dev/null)" = idle ]; }

mungekey --create --keyfile "$state/munge.key"
start munged --foreground --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munge.pid" --seed-file "$state/munge.seed"
await test -S "$state/munge.socket"
start slurmctld -D
start slurmd -D
await node_is_idle

"$@"
