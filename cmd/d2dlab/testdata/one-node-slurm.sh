#!/bin/sh
# Starts a one-node Slurm in the working directory, and waits for the job script $1.
# Run it only as process 1 of private network, UTS and PID namespaces.
set -eu
[ $$ = 1 ]
hostname localhost
ip link set lo up
# Slurm resolves no name on a machine that has only loopback addresses.
ip address add 192.0.2.1/32 dev lo

mkdir state spool
head -c 128 /dev/urandom > munge.key
chmod 600 munge.key
munged --force --key-file "$PWD/munge.key" --socket "$PWD/munge" \
  --pid-file "$PWD/munge.pid" --log-file "$PWD/munge.log" --seed-file "$PWD/munge.seed"

export SLURM_CONF="$PWD/slurm.conf"
cat > slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket=$PWD/munge
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
NodeName=localhost CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
CONF
slurmctld -D &
slurmd -D &
until [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; do sleep 0.2; done
sbatch --wait "$1"
