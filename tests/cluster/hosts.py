"""Several hosts on one machine: network namespaces on a bridge that leads nowhere else."""

import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress

from tests.studies import ENVIRONMENT, MPIEXEC

_NETWORK = "192.0.2"  # reserved for examples; the bridge is .1, and host k is .k
# In place of ssh. Each host gets its own name and shared memory, as a real one has.
_REMOTE_SHELL = """#!/bin/bash
while [[ $1 == -* ]]; do shift; done
host={prefix}-${{1##*.}}
shift
exec ip netns exec "$host" unshare --uts --ipc --mount \\
    sh -c "hostname $host && mount -t tmpfs none /dev/shm && exec $*"
"""
_OVER_TCP = {
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "eth0",
}


def _ip(*words):
    done = subprocess.run(["ip", *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, f"ip {words}: {done.stderr}"
    return done.stdout


class Hosts:
    """Host 1 has the bridge and the launcher. The others, from 2, run the ranks."""

    def __init__(self, folder):
        self.prefix, self.shell = f"phess{os.getpid()}", folder / "remote-shell"
        self.shell.write_text(_REMOTE_SHELL.format(prefix=self.prefix))
        self.shell.chmod(0o755)

    def name(self, host):
        return f"{self.prefix}-{host}"

    def start(self, hosts, command, log):
        """One rank on each of these hosts."""
        addresses = ",".join(f"{_NETWORK}.{host}" for host in hosts)
        launcher = [MPIEXEC, "-launcher", "ssh", "-launcher-exec", self.shell]
        launcher += ["-localhost", f"{_NETWORK}.1", "-hosts", addresses, "-n", str(len(hosts))]
        with log.open("w") as file:
            return subprocess.Popen(
                ["ip", "netns", "exec", self.name(1), *launcher, *command],
                env={**ENVIRONMENT, **_OVER_TCP},
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
            )

    def processes(self, host):
        return [int(pid) for pid in _ip("netns", "pids", self.name(host)).split()]

    def bytes_received(self, host):
        path = "/sys/class/net/eth0/statistics/rx_bytes"
        return int(_ip("netns", "exec", self.name(host), "cat", path))

    def kill(self, host):
        for pid in self.processes(host):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


@contextmanager
def local_hosts(folder, count):
    hosts = Hosts(folder)
    hub = ("-n", hosts.name(1))
    with ExitStack() as stack:
        for host in range(1, count + 2):
            name = hosts.name(host)
            _ip("netns", "add", name)
            stack.callback(_ip, "netns", "delete", name)
            stack.callback(hosts.kill, host)
            if host == 1:
                _ip(*hub, "link", "add", "eth0", "type", "bridge")
            else:
                port = f"port{host}"
                _ip(
                    *hub, "link", "add", port, "type", "veth", "peer", "name", "eth0", "netns", name
                )
                _ip(*hub, "link", "set", port, "master", "eth0", "up")
            _ip("-n", name, "address", "add", f"{_NETWORK}.{host}/24", "dev", "eth0")
            for link in ("lo", "eth0"):
                _ip("-n", name, "link", "set", link, "up")
        yield hosts
