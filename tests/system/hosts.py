"""The machines of a test cluster: this one, or hosts made of namespaces."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness import TIMEOUT, run

NAMESPACES = ("--net", "--uts", "--ipc", "--mount", "--pid")
# Process 1 of a host reaps orphans, and ends with its input, even if the tests are killed. The
# kernel then ends the host's other processes, and its mounts and links go with the last of them.
INIT = (
    "import signal, sys; signal.signal(signal.SIGCHLD, signal.SIG_IGN); "
    "print('up', flush=True); sys.stdin.read()"
)


class Host:
    """This machine. `variables` is the environment of all that runs on it."""

    def __init__(self, name, address, variables, logs):
        self.name, self.address, self.variables, self.logs = name, address, variables, logs
        self.daemons = {}

    def command(self, words, cwd=None):
        return [str(word) for word in ("env", f"--chdir={cwd or '/'}", *words)]

    def run(self, *words, cwd=None, status=0, **variables):
        """The standard output, or the standard error of a command that is to fail."""
        env = self.variables | {name: str(value) for name, value in variables.items()}
        result = run(*self.command(words, cwd), env=env, status=status)
        return result.stdout if status == 0 else result.stderr

    def spawn(self, *words):
        name = Path(words[0]).name
        command = self.command(("setpriv", "--pdeathsig=KILL", *words))
        with (self.logs / f"{self.name}-{name}.log").open("a") as log:
            self.daemons[name] = subprocess.Popen(
                command, env=self.variables, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def check_daemons(self):
        for name, daemon in self.daemons.items():
            assert daemon.poll() is None, (self.logs / f"{self.name}-{name}.log").read_text()

    def kill(self):
        while self.daemons:
            _, daemon = self.daemons.popitem()
            daemon.kill()
            daemon.wait()


class IsolatedHost(Host):
    """Has its own name, network, mounts and process numbers, and adds none to this machine's."""

    unshare = None

    def boot(self):
        for tool in ("unshare", "nsenter", "pgrep", "ip"):
            if not shutil.which(tool, path=self.variables["PATH"]):
                pytest.skip(f"hosts need the program {tool}")
        self.unshare = subprocess.Popen(
            ["unshare", *NAMESPACES, "--fork", "--mount-proc", sys.executable, "-Sc", INIT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if (answer := self.unshare.stdout.readline().strip()) != "up":
            pytest.skip(f"namespaces are not allowed here: {answer}")
        self.init = int(run("pgrep", "--parent", self.unshare.pid).stdout)
        self.run("hostname", self.name)
        self.run("ip", "link", "set", "lo", "up")
        self.run("mount", "--no-mtab", "-t", "tmpfs", "shm", "/dev/shm")

    def command(self, words, cwd=None):
        return ["nsenter", f"--target={self.init}", *NAMESPACES, *super().command(words, cwd)]

    def run_or_skip(self, *words):
        """For what a kernel or a container may forbid."""
        options = {"capture_output": True, "text": True, "timeout": TIMEOUT, "check": False}
        result = subprocess.run(self.command(words), env=self.variables, **options)
        if result.returncode != 0:
            pytest.skip(f"{words[0]} is not allowed here: {result.stderr.strip()}")

    def bring_up(self, device):
        self.run("ip", "address", "add", f"{self.address}/24", "dev", device)
        self.run("ip", "link", "set", device, "up")

    def make_bridge(self):
        self.run_or_skip(
            "ip", "link", "add", "bridge0", "address", "02:00:00:00:01:00", "type", "bridge"
        )
        self.bring_up("bridge0")

    def connect(self, other):
        """Links this host to the other's bridge. The name of a killed host's link may linger."""
        port, peer = f"port{self.init}", ("peer", "name", "eth0", "netns", self.init)
        # Outside the other's process namespace, where this host's number is known.
        outside = ("nsenter", f"--target={other.init}", "--net")
        run(*outside, "ip", "link", "add", port, "type", "veth", *peer, env=self.variables)
        other.run("ip", "link", "set", port, "master", "bridge0", "up")
        # The same after every boot, since the peers remember it.
        hardware_address = f"02:00:00:00:00:{int(self.address.split('.')[-1]):02x}"
        self.run("ip", "link", "set", "eth0", "address", hardware_address)
        self.bring_up("eth0")

    def kill(self):
        if self.unshare:
            self.unshare.communicate(timeout=TIMEOUT)
            self.unshare = None
        super().kill()
