"""Runs every test and ends with one line of totals.

usage: run.py [WORD...]    only the suites whose name holds one of the words

A suite is tests/unit/NAME_test.c, run as built plain and sanitized, or tests/e2e/test_NAME.py.
With VINTAGEFS_NO_SKIPS set, a skipped test counts as a failure.
"""
import concurrent.futures
import os
import re
import subprocess
import sys
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CORPUS = Path(os.environ.get("VINTAGEFS_CORPUS", ROOT.parent / "shared")).resolve()
SUITE_SECONDS = 1800
NO_CORPUS = f"skipped: no corpus at {CORPUS}; set VINTAGEFS_CORPUS"
TOTALS = re.compile(r"^totals (\d+) (\d+) (\d+)$", re.MULTILINE)


def suites():
    for path in sorted((ROOT / "tests/e2e").glob("test_*.py")):
        yield f"e2e/{path.stem}", [sys.executable, __file__, "--module", path.stem]
    for path in sorted((ROOT / "tests/unit").glob("*_test.c")):
        for flavour in ("sanitized", "plain"):
            yield f"{flavour}/{path.stem}", [ROOT / "build" / flavour / path.stem]


def run_module(name):
    sys.path.insert(0, str(ROOT / "tests/e2e"))
    result = unittest.TestResult()
    unittest.defaultTestLoader.loadTestsFromName(name).run(result)
    problems = result.errors + result.failures
    for test, trace in problems:
        print(f"FAILED {test}\n{trace}")
    for reason in sorted({reason for _, reason in result.skipped}):
        print(f"skipped: {reason}")
    failed = len({getattr(test, "test_case", test).id() for test, _ in problems})
    skipped = len(result.skipped)
    print(f"totals {max(result.testsRun - failed - skipped, 0)} {failed} {skipped}")


def run_suite(name, command):
    """Returns the passed, failed and skipped counts, and what the suite printed."""
    if name.endswith("_corpus_test") and not (CORPUS / "disks").is_dir():
        return (0, 0, 1), NO_CORPUS
    environment = dict(os.environ, VINTAGEFS_CORPUS=str(CORPUS))
    try:
        done = subprocess.run(command, env=environment, cwd=ROOT, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                              errors="replace", timeout=SUITE_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        return (0, 1, 0), str(error)
    found = TOTALS.search(done.stdout)
    passed, failed, skipped = map(int, found.groups()) if found else (0, 0, 0)
    if failed == 0 and (done.returncode != 0 or passed + skipped == 0):
        failed = 1
    return (passed, failed, skipped), TOTALS.sub("", done.stdout).strip()


def report_suite(suite):
    started = time.monotonic()
    counts, output = run_suite(*suite)
    verdict = "FAIL" if counts[1] else "ok  " if counts[0] else "skip"
    line = f"{verdict} {suite[0]} ({sum(counts)} tests, {time.monotonic() - started:.1f} s)"
    output = "\n".join(said for said in output.splitlines() if said != NO_CORPUS)
    print(f"{line}\n{output}" if output and (counts[1] or counts[2]) else line, flush=True)
    return counts


def main(words):
    chosen = [suite for suite in suites() if not words or any(w in suite[0] for w in words)]
    with concurrent.futures.ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        results = list(pool.map(report_suite, chosen))
    passed, failed, skipped = (sum(counts[i] for counts in results) for i in range(3))
    if skipped and not (CORPUS / "disks").is_dir():
        print(f"{NO_CORPUS} (docs/guide/disks.md says where real disks are)")
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    skips_fail = skipped and os.environ.get("VINTAGEFS_NO_SKIPS")
    return 1 if failed or skips_fail or not results else 0


if __name__ == "__main__":
    if sys.argv[1:2] == ["--module"]:
        run_module(sys.argv[2])
    else:
        sys.exit(main(sys.argv[1:]))
