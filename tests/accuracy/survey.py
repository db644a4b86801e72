"""The long form of the test: python -m tests.accuracy.survey 700 [--first 0] [--only runs]"""

import argparse
from collections import Counter

from tests.accuracy.compare import compare_rates, compare_runs
from tests.accuracy.families import drawn

COMPARISONS = {"runs": compare_runs, "rates": compare_rates}
COUNTED = ("right", "wrong", "warned", "silently_wrong", "false_alarm", "advised", "uncured")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=int)
    parser.add_argument("--first", type=int, default=0, help="the number of the first model")
    parser.add_argument("--only", choices=COMPARISONS)
    options = parser.parse_args()
    counts = {kind: Counter() for kind in COMPARISONS if options.only in (None, kind)}
    for number in range(options.first, options.first + options.models):
        model = drawn(number)
        for kind, count in counts.items():
            finding = COMPARISONS[kind](model)
            count.update(name for name in COUNTED if getattr(finding, name))
            if finding.silently_wrong or finding.false_alarm:
                fault = "SILENTLY WRONG" if finding.wrong else "False alarm"
                print(f"{fault} ({kind}, {number}, {model.name}): {finding.detail}", flush=True)
            if finding.uncured:
                print(f"NOT CURED ({kind}, {number}, {model.name}): {finding.uncured}", flush=True)
        done = number + 1 - options.first
        if done % 60 == 0 or done == options.models:
            for kind, count in counts.items():
                figures = ", ".join(f"{count[name]} {name.replace('_', ' ')}" for name in COUNTED)
                print(f"Of {done} {kind}: {figures}.", flush=True)
    return any(count["silently_wrong"] for count in counts.values())


if __name__ == "__main__":
    raise SystemExit(main())
