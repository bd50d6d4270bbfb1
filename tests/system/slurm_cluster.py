"""A real SLURM of one node, run from a scratch folder and reached through loopback alone."""

import contextlib
import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import time

import pytest

from harness import TIMEOUT, run
from program import environment

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
PlugStackConfig={folder}/plugstack.conf
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
NodeName={host} NodeAddr={address} RealMemory=1000000 {hardware}
PartitionName=all Nodes=ALL Default=YES
PartitionName=site Nodes=ALL
"""
HARDWARE_KEYS = ("CPUs=", "Boards=", "SocketsPerBoard=", "CoresPerSocket=", "ThreadsPerCore=")
FINAL_STATES = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL"}


def wait_for(condition, what, pause=0.05):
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
    def __init__(self, folder):
        self.folder = folder
        self.daemons = []
        # On a login node, the real cluster's settings must not reach this one.
        self.variables = {
            name: value
            for name, value in environment().items()
            if not name.startswith(("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_", "PHLIN"))
        }
        self.variables["SLURM_CONF"] = str(folder / "slurm.conf")
        self.variables["PATH"] += ":/usr/sbin"

    def run(self, *words, cwd=None, status=0, **variables):
        env = self.variables | {name: str(value) for name, value in variables.items()}
        result = run(*words, env=env, cwd=cwd, status=status)
        return result.stdout if status == 0 else result.stderr

    def spawn(self, *words):
        with (self.folder / f"{words[0]}.log").open("w") as log:
            self.daemons.append(subprocess.Popen(words, env=self.variables, stdout=log, stderr=log))

    def configure(self):
        if not shutil.which("slurmctld", path=self.variables["PATH"]):
            pytest.skip("SLURM is not installed")
        # The daemons listen on the address of the machine's name.
        host = socket.gethostname()
        address = socket.gethostbyname(host)
        if not ipaddress.ip_address(address).is_loopback:
            pytest.skip(f"the name {host} is not a loopback address")
        if len(os.sched_getaffinity(0)) < 2:
            pytest.skip("two cores are needed")
        hardware = self.run("slurmd", "-C").split()
        (self.folder / "slurm.conf").write_text(
            CONFIGURATION.format(
                host=host.split(".")[0],
                address=address,
                ports=free_ports(address, 2),
                user=getpass.getuser(),
                folder=self.folder,
                hardware=" ".join(word for word in hardware if word.startswith(HARDWARE_KEYS)),
            )
        )
        # No cgroup is used, but slurmd stops if it finds none to choose a plugin by (a chroot).
        major = int(self.run("slurmd", "-V").split()[1].split(".")[0])
        plugin = "disabled" if major >= 24 else "cgroup/v1"
        (self.folder / "cgroup.conf").write_text(f"CgroupPlugin={plugin}\n")
        for name in ("state", "spool"):
            (self.folder / name).mkdir()

    def start(self):
        self.configure()
        munge = self.folder / "munge"
        self.run("mungekey", "--create", f"--keyfile={munge}.key")
        self.spawn(
            *("munged", "--foreground", "--force", f"--key-file={munge}.key"),
            *(f"--socket={munge}.sock", f"--pid-file={munge}.pid", f"--seed-file={munge}.seed"),
        )
        wait_for(munge.with_suffix(".sock").exists, "munged")
        self.spawn("slurmctld", "-D", "-c")
        self.spawn("slurmd", "-D")
        wait_for(self.is_idle, "the node")

    def is_idle(self):
        for daemon in self.daemons:
            assert daemon.poll() is None, (self.folder / f"{daemon.args[0]}.log").read_text()
        return self.run("sinfo", "--noheader", "--partition=all", "--format=%t").strip() == "idle"

    def stop(self):
        try:
            if self.daemons and all(daemon.poll() is None for daemon in self.daemons):
                self.run("scancel", "--me")
                wait_for(lambda: not self.run("squeue", "--noheader"), "the queue to empty")
        finally:
            for daemon in reversed(self.daemons):
                daemon.kill()
                daemon.wait()

    def job(self, number):
        """The fields of a job, or of one task of an array."""
        words = self.run("scontrol", "--oneliner", "show", "job", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def finished(self, number):
        wait_for(lambda: self.job(number)["JobState"] in FINAL_STATES, f"job {number}")
        return self.job(number)
