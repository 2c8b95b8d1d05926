"""`make fuzz`: damaged copies of our own small files, for each reader and the `.fold` decoder.

A reader must give data or one of fieldfold's own errors. Any other exception, another library's
warning, a crash, a hang and runaway memory are findings. Each is kept in build/fuzz/, and the exit
status is 1 if there is any.
"""

import argparse
import multiprocessing
import random
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from fuzzing.cases import fault_of, mutated_case
from fuzzing.seeds import find_seeds

FINDINGS = Path(__file__).parents[2] / "build" / "fuzz"
MAX_CASE_SECONDS = 20
"""Of processor time, which leaves room for Numba to compile."""
MAX_RESIDENT_BYTES, MAX_ADDRESS_SPACE = 1 << 30, 8 << 30
"""More than the first is a finding. The second protects the machine."""


def keep(target, path, fault):
    """Print a finding, and keep its file."""
    folder = Path(tempfile.mkdtemp(prefix=f"{target}-", dir=FINDINGS))
    shutil.copytree(path.parent, folder, dirs_exist_ok=True)
    (folder / "fault.txt").write_text(fault)
    print(f"  {folder / path.name}: {fault.strip().splitlines()[-1][:200]}", flush=True)


def fuzz(target, seeds, seconds, seed, scratch):
    """Try cases for `seconds` of processor time. The exit status counts the different faults."""
    resource.setrlimit(resource.RLIMIT_AS, (MAX_ADDRESS_SPACE, MAX_ADDRESS_SPACE))
    choices, faults, count = random.Random(f"{seed} {target}"), Counter(), 0
    for each in seeds:  # imports and compiling are not counted
        fault_of(each, each.write(scratch, each.content), detect=False)
    end = time.process_time() + seconds
    while time.process_time() < end:
        original, count = choices.choice(seeds), count + 1
        path = mutated_case(original, scratch, choices)
        signal.setitimer(signal.ITIMER_PROF, MAX_CASE_SECONDS)  # its signal ends the process
        signal.alarm(10 * MAX_CASE_SECONDS)  # and this one ends a wait that takes no processor
        fault = fault_of(original, path, detect=choices.random() < 0.5)
        is_swollen = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 > MAX_RESIDENT_BYTES
        if is_swollen:
            fault = "it took over 1 GiB of memory"
        if fault:
            place = next((line for line in fault.splitlines()[::-1] if "File " in line), fault)
            faults[place] += 1
            if faults[place] == 1:
                keep(target, path, fault)
        if is_swollen:
            break
    print(f"{target}: {count:,} cases from {len(seeds)} files, {len(faults)} faults", flush=True)
    sys.exit(min(len(faults), 100))


def main():
    parser = argparse.ArgumentParser(prog="fuzzing", description=__doc__)
    parser.add_argument("only", nargs="*", help="the readers to try; by default, all")
    parser.add_argument("--seconds", type=float, default=120, help="for each reader")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    options, failed = parser.parse_args(), False
    FINDINGS.mkdir(parents=True, exist_ok=True)
    seeds = find_seeds()
    multiprocessing.set_forkserver_preload(["fuzzing.runner", "fieldfold.api.evaluate"])
    if unknown := set(options.only) - set(seeds):
        parser.error(f"{min(unknown)} is not one of {', '.join(seeds)}")
    print(f"seed {options.seed}", flush=True)
    for target in options.only or seeds:
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder, "case")
            arguments = target, seeds[target], options.seconds, options.seed, scratch
            process = multiprocessing.get_context("forkserver").Process(target=fuzz, args=arguments)
            process.start()
            process.join()
            failed |= process.exitcode != 0
            if process.exitcode < 0:
                cause = signal.Signals(-process.exitcode)
                is_hang = cause in (signal.SIGPROF, signal.SIGALRM)
                fault = "it hangs" if is_hang else f"it crashes with {cause.name}"
                keep(target, next(scratch.iterdir()), fault)
    sys.exit(failed)
