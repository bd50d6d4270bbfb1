"""A real SLURM, run from unpacked packages and a scratch folder.

The fixture `cluster` has a login host and three nodes, each with its own FUSE view of the folder
`shared`. Like a network file system, a view remembers the sizes and times of files, here for 30 s,
and its locks do not reach other hosts.

The fixture `slurm` has this machine as its only node, on loopback, and needs no root.
"""

import contextlib
import getpass
import ipaddress
import os
import socket
import tempfile
import time
from pathlib import Path

import pytest

from harness import TIMEOUT
from hosts import Host, IsolatedHost
from program import environment
from unpacked import unpacked

PACKAGES = (
    *("slurmd", "slurmctld", "slurm-client", "slurm-wlm-basic-plugins"),
    *("munge", "libmunge2", "bindfs"),
)
CONFIGURATION = """
ClusterName=test
# A requeued job waits for cred_expire seconds.
SlurmctldHost={login.name}({login.address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
MessageTimeout=60
TCPTimeout=20
PluginDir={plugins}
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/local/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/local/slurmd.pid
TmpFS={folder}/local
PlugStackConfig={folder}/plugstack.conf
MailProg=/bin/true
KillWait=2
ReturnToService=2
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=4000
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
{nodes}
PartitionName=all Nodes=ALL Default=YES
PartitionName=site Nodes=ALL
"""
HARDWARE_KEYS = ("CPUs=", "Boards=", "SocketsPerBoard=", "CoresPerSocket=", "ThreadsPerCore=")
FINAL_STATES = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL"}
# On a login node, the real cluster's settings must not reach this one.
FOREIGN = ("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_", "SINFO_", "PMI", "PHLIN")


def wait_for(condition, what, pause=0.1):
    deadline = time.monotonic() + TIMEOUT
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return result


def free_ports(address, count):
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((address, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


class Cluster:
    """One node, which is also the login host."""

    def __init__(self, folder):
        self.folder, self.shared, self.local = folder, folder / "shared", folder / "local"
        for name in ("shared", "local", "state", "bin"):
            (folder / name).mkdir()
        self.root = unpacked(*PACKAGES)
        self.plugins = next(self.root.rglob("auth_munge.so")).parent
        # Debian makes the daemons' usual names when it installs them.
        for program in (*self.root.glob("usr/*bin/*"), *self.root.glob("*bin/*")):
            with contextlib.suppress(FileExistsError):
                (folder / "bin" / program.name.removesuffix("-wlm")).symlink_to(program)
        libraries = (self.plugins, *self.root.glob("**/lib/*-linux-gnu*"))
        inherited = {k: v for k, v in environment().items() if not k.startswith(FOREIGN)}
        self.variables = inherited | {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": f"{folder}/bin:{inherited['PATH']}:/usr/sbin:/sbin",
            "LD_LIBRARY_PATH": ":".join(
                filter(None, (*map(str, libraries), inherited.get("LD_LIBRARY_PATH")))
            ),
            "TMPDIR": str(self.local),
        }
        self.login, self.nodes = None, []

    def run(self, *words, **options):
        return self.login.run(*words, **options)

    def make_hosts(self):
        """Returns the ports of slurmctld and slurmd."""
        # The daemons listen on the address of the machine's name.
        name = socket.gethostname()
        address = socket.gethostbyname(name)
        if not ipaddress.ip_address(address).is_loopback:
            pytest.skip(f"the name {name} is not a loopback address")
        self.login = Host(name.split(".")[0], address, self.variables, self.folder)
        self.nodes = [self.login]
        return free_ports(address, 2)

    def configure(self, ports):
        (self.folder / "slurm.conf").touch()
        words = self.run("slurmd", "-C").split()
        hardware = " ".join(word for word in words if word.startswith(HARDWARE_KEYS))
        nodes = "\n".join(
            f"NodeName={node.name} NodeAddr={node.address} RealMemory=1000000 {hardware}"
            for node in self.nodes
        )
        values = {"ports": ports, "user": getpass.getuser(), "nodes": nodes}
        (self.folder / "slurm.conf").write_text(CONFIGURATION.format_map(vars(self) | values))
        # No cgroup is used, but slurmd stops if it finds none to choose a plugin by (a chroot).
        major = int(self.run("slurmd", "-V").split()[1].split(".")[0])
        plugin = "disabled" if major >= 24 else "cgroup/v1"
        (self.folder / "cgroup.conf").write_text(f"CgroupPlugin={plugin}\n")

    def start_slurmd(self, node):
        node.run("mkdir", "-p", self.local / "spool")
        node.spawn("slurmd", "-D", "-d", self.folder / "bin/slurmstepd")

    def start(self):
        if len(os.sched_getaffinity(0)) < 2:
            pytest.skip("two cores are needed")
        self.configure(self.make_hosts())
        munge = self.folder / "munge"
        self.run("mungekey", "--create", f"--keyfile={munge}.key")
        self.login.spawn(
            *("munged", "--foreground", "--force", f"--key-file={munge}.key"),
            *(f"--socket={munge}.sock", f"--pid-file={munge}.pid", f"--seed-file={munge}.seed"),
        )
        self.wait_for(munge.with_suffix(".sock").exists, "munged")
        self.login.spawn("slurmctld", "-D", "-c")
        for node in self.nodes:
            self.start_slurmd(node)
        self.wait_until_idle()
        # The plug-in needs the system's PMIx, which a machine may lack.
        self.has_pmix = "pmix" in self.run("sh", "-c", "srun --mpi=list 2>&1").split()
        if not self.has_pmix:
            self.variables["PHLIN_LAUNCHER"] = "mpirun"

    def need_pmix(self):
        if not self.has_pmix:
            pytest.skip("srun has no PMIx here")

    def wait_for(self, condition, what):
        def checked():
            for host in (self.login, *self.nodes):
                host.check_daemons()
            return condition()

        return wait_for(checked, what)

    def wait_until_idle(self):
        states = ("sinfo", "--noheader", "--partition=all", "--format=%t")
        self.wait_for(lambda: self.run(*states).split() == ["idle"], "idle nodes")

    def cancel_all(self):
        self.run("scancel", "--me")
        self.wait_for(lambda: not self.run("squeue", "--noheader"), "the queue to empty")

    def stop(self):
        with contextlib.ExitStack() as stack:
            for host in filter(None, (self.login, *self.nodes)):
                stack.callback(host.kill)

    def job(self, number):
        """The fields of a job, or of one task of an array."""
        words = self.run("scontrol", "--oneliner", "show", "job", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def finished(self, number):
        self.wait_for(lambda: self.job(number)["JobState"] in FINAL_STATES, f"job {number}")
        return self.job(number)


class NetworkedCluster(Cluster):
    """A login host and three nodes on a network of their own, which has no way out."""

    def make_hosts(self):
        self.variables["OMPI_MCA_btl"] += ",tcp"
        self.login, *self.nodes = hosts = [
            IsolatedHost(name, f"10.0.0.{number}", self.variables, self.folder)
            for number, name in enumerate(("login", "node1", "node2", "node3"), start=1)
        ]
        lines = ["127.0.0.1 localhost", *(f"{host.address} {host.name}" for host in hosts)]
        (self.folder / "hosts").write_text("\n".join(lines) + "\n")
        for host in hosts:
            self.boot(host)
        return 6817, 6818

    def boot(self, host):
        host.boot()
        if host is self.login:
            host.make_bridge()
        else:
            host.connect(self.login)
        host.run("mount", "--no-mtab", "--bind", self.folder / "hosts", "/etc/hosts")
        host.run("mount", "--no-mtab", "-t", "tmpfs", "local", self.local)
        host.run_or_skip(
            "bindfs", "--no-allow-other", "-o", "attr_timeout=30", self.shared, self.shared
        )

    def crash(self, node):
        """The node falls silent, with no goodbye to its peers, and comes back with nothing."""
        node.run("ip", "link", "set", "eth0", "down")
        node.kill()
        # The controller does this by itself, but only after SlurmdTimeout.
        self.run("scontrol", "update", f"NodeName={node.name}", "State=DOWN", "Reason=silent")
        self.boot(node)
        self.start_slurmd(node)


@contextlib.contextmanager
def running(kind):
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:
        cluster = kind(Path(folder))
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()
