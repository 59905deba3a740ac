"""Run the scripts behind the figures in the docs, one after another, and save what each prints.

python validation/remake.py DATA_FOLDER [--only NAME ...] [--output FOLDER] [--list]
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent

TUNING_TRACES = "{azure_conv.csv} {mooncake.csv} {bank_feb.csv} {traces/alibaba_pods.csv}"

# A word in braces is a data file, or `{output}`, the folder for the results.
RUNS = {
    "abandonment": "abandonment.py {whitt2005_abandonment.csv}",
    "bank_log": "bank_log.py {bank_call_log_1999_02.txt}",
    "bursty": "bursty.py {azure_code.csv} {consulta.csv} {nasa_ipsc.csv}",
    "bursty_tuning": f"bursty.py --tune {TUNING_TRACES}",
    "bursty_tuned": f"bursty.py {TUNING_TRACES}",
    "changing_load": "changing_load.py {output}",
    "cluster_overhead": "cluster_overhead.py",
    "day_staffing": "day_staffing.py",
    "diffusion_order": "diffusion_order.py",
    "diffusion_speed": "diffusion_speed.py",
    "discipline_speed": "discipline_speed.py",
    "exact_accuracy": "exact_accuracy.py",
    "front_picture": "front_picture.py {output}",
    "growth": "growth.py",
    "interval_coverage": "interval_coverage.py",
    "limit_theorems": "limit_theorems.py {output}",
    "log_ranges": f"log_ranges.py {TUNING_TRACES} {{consulta.csv}} {{nasa_ipsc.csv}}",
    "log_reading": "log_reading.py",
    "markov_speed": "markov_speed.py",
    "network_accuracy_lines": "network_accuracy.py --lines 60 --networks 0",
    "network_accuracy_feedback": "network_accuracy.py --lines 0 --networks 16 --customers 500000",
    "network_choice": "network_choice.py --each 6 --visits 1.5e7",
    "network_constants": "fit_time_scales.py",
    "network_speed": "network_speed.py",
    "rare_events": "rare_events.py",
    "rescaled_constants": "fit_rescaled.py",
    "shift_cover": "shift_cover.py {bank_calls_5min.csv}",
    "speed": "speed.py",
    "speed_peers": "speed.py --only peers",
    "srbm_means": "srbm_means.py {srbm_means.csv}",
    "staffing_rules": "staffing_rules.py",
    "staffing_speed": "staffing_speed.py",
    "transient_day": "transient_day.py {bank_calls_5min.csv}",
    "variance_reduction": "variance_reduction.py",
    "verdicts": "verdicts.py",
    "wait_truth": "wait_accuracy.py draw {output}/usual.csv 120 2000",
    "wait_accuracy": "wait_accuracy.py score {output}/usual.csv",
    "hard_truth": "hard_queues.py draw {output}/hard.csv 160 2000",
    "hard_queues": "hard_queues.py score {output}/hard.csv",
    "table_speed": "table_speed.py",
    "wait_peers": "wait_peers.py {output}/usual.csv",
    "bounds": "bounds.py {output}/usual.csv {output}/hard.csv",
}


def filled(word: str, data: Path, output: Path) -> str:
    """The path that a word in braces stands for, or else the word."""
    if word.startswith("{output}"):
        return str(output) + word.removeprefix("{output}")
    if not word.startswith("{"):
        return word
    name = word.strip("{}")
    if not (found := sorted(data.rglob(name))):
        raise FileNotFoundError(f"there is no {name} under {data}")
    return str(found[0])


def remake(name: str, data: Path, output: Path) -> bool:
    """Do one run, report it in a line, and say whether it succeeded."""
    print(f"{name}: ", end="", flush=True)
    try:
        script, *arguments = (filled(word, data, output) for word in RUNS[name].split())
    except FileNotFoundError as missing:
        print(f"not run, as {missing}")
        return False
    saved, start = output / f"{name}.txt", time.perf_counter()
    with saved.open("wb") as file:
        command = [sys.executable, "-u", "-X", "utf8", str(HERE / script), *arguments]
        status = subprocess.call(command, stdout=file, stderr=subprocess.STDOUT)
    print(f"{'failed' if status else 'done'} in {time.perf_counter() - start:.0f} s, see {saved}")
    return status == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data files, at any depth")
    parser.add_argument("--only", nargs="+", choices=RUNS, default=list(RUNS), metavar="NAME")
    parser.add_argument("--output", type=Path, default=HERE / "results")
    parser.add_argument("--list", action="store_true", help="show the runs, and do none")
    options = parser.parse_args()
    if options.list:
        print("\n".join(f"{name:27}{RUNS[name]}" for name in options.only))
        return
    if not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot write to {options.output}: {error.strerror}")
    failed = [name for name in options.only if not remake(name, options.data, options.output)]
    if failed:
        sys.exit(f"Not remade: {', '.join(failed)}")


if __name__ == "__main__":
    main()
