"""A real Slurm of one node on loopback. It has no authentication, so it is for tests alone."""

import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

from tests.studies import ENVIRONMENT

_CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
# A requeued job waits until its credential has expired.
AuthInfo=cred_expire=10
SchedulerParameters=sched_interval=2,batch_sched_delay=0
LaunchParameters=use_interactive_step
SlurmUser=root
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
ReturnToService=2
SlurmdParameters=config_overrides
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 State=UNKNOWN
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=p Nodes=ALL Default=YES State=UP
PartitionName=grace Nodes=ALL State=UP GraceTime=20
PartitionName=urgent Nodes=ALL State=UP PriorityTier=2
"""


def wait_until(condition, seconds, describe=str):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, describe()
        time.sleep(0.5)


class Slurm:
    def __init__(self, configuration):
        self.env = {"SLURM_CONF": str(configuration)}

    def call(self, *command, cwd=None):
        return subprocess.run(
            list(map(str, command)),
            env={**ENVIRONMENT, **self.env},
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def queued(self, *filters):
        return self.call("squeue", "--noheader", *filters).stdout.strip()

    def finished(self, job, seconds=120):
        """What `scontrol` says of the job once it has left the queue."""
        wait_until(lambda: not self.queued("--job", job), seconds, self.queued)
        words = self.call("scontrol", "show", "job", job).stdout.split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def cancel_all(self):
        for partition in ("p", "grace", "urgent"):
            self.call("scancel", f"--partition={partition}")
        wait_until(lambda: not self.queued(), 60, self.queued)


@contextmanager
def local_slurm(folder):
    with socket.socket() as first, socket.socket() as second:
        for free in (first, second):
            free.bind(("127.0.0.1", 0))
        ports = [free.getsockname()[1] for free in (first, second)]
    (folder / "slurm.conf").write_text(_CONFIGURATION.format(folder=folder, ports=ports))
    slurm = Slurm(folder / "slurm.conf")
    with ExitStack() as stack:
        log = stack.enter_context((folder / "daemons.log").open("w"))
        for command in (["slurmctld", "-D"], ["slurmd", "-D", "-N", "localhost"]):
            daemon = subprocess.Popen(
                command, env={**ENVIRONMENT, **slurm.env}, cwd=folder, stdout=log, stderr=log
            )
            stack.callback(daemon.wait, 60)
            stack.callback(daemon.terminate)
        wait_until(
            lambda: "idle" in slurm.call("sinfo").stdout, 60, (folder / "daemons.log").read_text
        )
        stack.callback(slurm.cancel_all)
        yield slurm
