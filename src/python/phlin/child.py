"""Runs the program in a child process, and turns its log into output, warnings and exceptions."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from phlin.errors import PhlinError, SettingsError, StoppedError, warn
from phlin.program import program
from phlin.settings import count_of, plain

_NOTE, _WARNING, _ERROR = "phlin: ", "phlin: warning: ", "phlin: error: "
_BAD_USAGE, _STOPPED = 2, 75
_RESUMES = "finished work is saved, and the same call resumes"


def call(
    command: str,
    settings: Mapping[str, Any],
    operands: Sequence[str],
    quiet: bool,
    reword: Callable[[str], str],
) -> None:
    """Runs a command to its end.

    `quiet` hides all but warnings, and `reword` edits warnings and errors.
    Besides the program's keys, the settings may hold `ranks` and `threads`.
    """
    keys = dict(settings)
    ranks = count_of("ranks", keys.pop("ranks", None))
    threads = count_of("threads", keys.pop("threads", None))
    words = [command, *_flags(keys), "--", *operands]
    resumes = command != "predict"
    environment = os.environ | ({"OMP_NUM_THREADS": str(threads)} if threads else {})
    launcher = _launcher(ranks) if ranks > 1 else []
    if launcher:
        environment.pop("PHLIN_MPI", None)
    else:
        # The child of an MPI task inherits that task's variables, but is not that rank.
        environment.setdefault("PHLIN_MPI", "no")
    try:
        process = subprocess.Popen(
            [*launcher, str(program()), *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            encoding="utf-8",
            errors="replace",
        )
    except (OSError, ValueError) as error:
        raise PhlinError(f"cannot start {program()}: {error}") from error
    with process:
        try:
            assert process.stdout is not None
            message = _relay(process.stdout, quiet, reword)
            status = process.wait()
        except BaseException as error:
            _stop(process)
            if resumes and isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt(f"phlin has stopped; {_RESUMES}") from None
            raise
    if status != 0:
        raise _failure(status, message, resumes)


def _flags(settings: Mapping[str, object]) -> Iterator[str]:
    """None is a setting that is not given."""
    for key, given in settings.items():
        value = plain(key, given)
        # The flag would take a lone name such as "[Fe]" for a list in YAML.
        if key in ("covariates", "explain_ids") and isinstance(value, str) and value[:1] in "[{":
            value = [value]
        if isinstance(value, list | dict):
            # JSON is YAML, but for the two surrogates by which it escapes a letter beyond U+FFFF.
            text = json.dumps(value, ensure_ascii=False)
            value = text.encode("ascii", "backslashreplace").decode()
        if value is not None:
            yield f"--{key.removesuffix('_')}={value}"


def _launcher(ranks: int) -> list[str]:
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        raise SettingsError("ranks: an MPI task cannot call mpirun; start Python without it")
    # The mpirun on the PATH may belong to another MPI than the program's.
    info = subprocess.run([program(), "--build-info"], capture_output=True, text=True).stdout
    own = info.partition("mpirun: ")[2].partition("\n")[0]
    mpirun = shutil.which(own) or shutil.which("mpirun")
    if mpirun is None:
        raise PhlinError(f"ranks: there is no mpirun, neither at '{own}' nor on the PATH")
    # Unbound ranks divide the cores among their threads.
    return [mpirun, "-n", str(ranks), "--bind-to", "none"]


def _relay(lines: Iterable[str], quiet: bool, reword: Callable[[str], str]) -> str:
    """Passes the log on, and returns what says why the program failed, in case it does."""
    errors = []
    others: deque[str] = deque(maxlen=20)
    for line in lines:
        line = line.rstrip("\n")
        if line.startswith(_ERROR):
            errors.append(reword(line.removeprefix(_ERROR)))
        elif line.startswith(_WARNING + "stopp") and "the same command" in line:
            # Its advice is for a shell, and the exception gives its own.
            errors.append(line.removeprefix(_WARNING).partition(";")[0])
        elif line.startswith(_WARNING):
            warn(reword(line.removeprefix(_WARNING)))
        else:
            is_note = line.startswith(_NOTE)
            if not is_note:
                others.append(line)
            if not quiet:
                print(line, file=sys.stderr if is_note else sys.stdout, flush=True)
    return "\n".join(errors or others)


def _stop(process: subprocess.Popen[str]) -> None:
    """The program finishes its samples within ten seconds. A second interrupt does not wait."""
    try:
        process.terminate()
        process.communicate(timeout=15)
    except (KeyboardInterrupt, subprocess.TimeoutExpired):
        process.kill()
        process.wait()


def _failure(status: int, message: str, resumes: bool) -> PhlinError:
    if status == _STOPPED:
        return StoppedError(f"{message or 'stopped'}; {_RESUMES}")
    if status < 0:
        cause = f"the program was ended by signal {-status} ({signal.strsignal(-status)})"
        if -status == signal.SIGKILL:
            cause += ", perhaps for lack of memory"
        return PhlinError("; ".join(filter(None, [cause, _RESUMES if resumes else "", message])))
    kind = SettingsError if status == _BAD_USAGE else PhlinError
    return kind(message or f"the program ended with the status {status}")
