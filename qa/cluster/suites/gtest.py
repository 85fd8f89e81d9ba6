"""Listing and running the cases of a GoogleTest program."""

import dataclasses
import pathlib
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence

from harness import system

_VERDICT = re.compile(r"\[ +(OK|FAILED|SKIPPED) +\] ([^\s,]+).* \(\d+ ms\)$", re.MULTILINE)
_SKIP = re.compile(r"(\S+): Skipped\n(.*)\n+\[ +SKIPPED +\] (\S+)")
_STARTED = re.compile(r"\[ RUN +\] (\S+)")
_SILENCE_SECONDS = 600

# Once it is set, each program is killed and its run raises InterruptedError.
STOPPING = threading.Event()


@dataclasses.dataclass(frozen=True)
class Verdict:
    word: str  # OK, FAILED or SKIPPED.
    reason: str = ""  # What a skipped case says, or else where it stands.


@dataclasses.dataclass(frozen=True)
class Program:
    name: str
    environment: dict[str, str]

    def cases(self) -> list[str]:
        listing = system.run(self.name, "--gtest_list_tests", env=self.environment).stdout
        found = []
        suite = ""
        for line in listing.splitlines():
            word = line.partition("#")[0].strip()
            if not line.startswith(" "):
                suite = word
            elif "DISABLED_" not in suite + word:
                found.append(suite + word)
        return found

    def run(self, cases: Sequence[str], log: pathlib.Path) -> dict[str, Verdict]:
        verdicts: dict[str, Verdict] = {}
        failed = Verdict("FAILED")
        while left := [case for case in cases if case not in verdicts]:
            status, printed = self._run_once(left, log)
            found = {case: Verdict(word) for word, case in _VERDICT.findall(printed)}
            for place, reason, case in _SKIP.findall(printed):
                found[case] = Verdict("SKIPPED", reason or f"see {place}")
            started = _STARTED.findall(printed)
            if not started:
                return verdicts | dict.fromkeys(left, failed)
            # The program may crash or hang in a case, or fail around them all.
            if started[-1] not in found or (status and failed not in found.values()):
                found[started[-1]] = failed
            verdicts |= found
        return verdicts

    def _run_once(self, cases: Sequence[str], log: pathlib.Path) -> tuple[int, str]:
        # A folder of its own each time, since a crashed case leaves its files in the way.
        with (
            open(log, "a+", errors="replace") as output,
            tempfile.TemporaryDirectory(dir=log.parent) as folder,
        ):
            start = output.tell()
            log.touch()
            process = subprocess.Popen(
                [self.name, "--gtest_filter=" + ":".join(cases)],
                cwd=folder, env=self.environment, stdin=subprocess.DEVNULL,
                stdout=output, stderr=output, start_new_session=True,
            )
            try:
                status = _wait(process, log)
            finally:
                process.kill()
                process.wait()
            output.seek(start)
            return status, output.read()


def _wait(process: subprocess.Popen[bytes], log: pathlib.Path) -> int:
    """The exit status. A program that has long been silent counts as failed."""
    while process.poll() is None:
        if STOPPING.wait(0.1):
            raise InterruptedError
        if time.time() - log.stat().st_mtime > _SILENCE_SECONDS:
            return 1
    return process.returncode
