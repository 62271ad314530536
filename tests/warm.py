"""Run a command line in a process of its own, forked from one that has done the imports.

That takes a few hundredths of a second, where a new Python takes up to half of one. A test of
start-up itself, of the environment or of a live process needs `support.COMMAND` instead.
"""

import itertools
import multiprocessing
import os
import pkgutil
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from subprocess import CompletedProcess

import ohlcfill
from ohlcfill.cli import main

# Forking the tests' own process would not be safe, since it has threads.
if "forkserver" in multiprocessing.get_all_start_methods():
    _PROCESSES = multiprocessing.get_context("forkserver")
    _MODULES = [module.name for module in pkgutil.walk_packages(ohlcfill.__path__, "ohlcfill.")]
    _MODULES.remove("ohlcfill.__main__")
    _PROCESSES.set_forkserver_preload([__name__, *_MODULES])
else:
    _PROCESSES = multiprocessing.get_context("spawn")


def forked(*arguments, input=b"", killed_at=None):
    """What `subprocess.run` would give, with `input` on a pipe and the output captured as bytes.

    With `killed_at`, the process is killed outright at that sync or rename, counting from 0.
    """
    arguments = [str(argument) for argument in arguments]
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        child = _PROCESSES.Process(target=_run, args=(arguments, input, killed_at, out, err))
        child.start()
        child.join()
        return CompletedProcess(arguments, child.exitcode, out.read_bytes(), err.read_bytes())


def _run(arguments, data, killed_at, out, err):
    for stream, path in ((sys.stdout, out), (sys.stderr, err)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), stream.fileno())
    _pipe_in(data)
    if killed_at is not None:
        _die_at(killed_at)
    sys.argv = ["ohlcfill", *arguments]
    main()


def _pipe_in(data):
    reader, writer = os.pipe()
    os.dup2(reader, 0)
    sys.stdin = open(0)  # noqa: SIM115

    def feed():
        with suppress(BrokenPipeError), open(writer, "wb") as pipe:
            pipe.write(data)

    threading.Thread(target=feed, daemon=True).start()


def _die_at(fatal):
    calls = itertools.count()

    def guarded(real):
        def call(*arguments):
            if next(calls) == fatal:
                os.kill(os.getpid(), signal.SIGKILL)
            return real(*arguments)

        return call

    os.fsync, os.replace = guarded(os.fsync), guarded(os.replace)
