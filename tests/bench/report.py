# SPDX-License-Identifier: GPL-2.0-only
"""report.py FOLDER KERNEL...: the benchmark's table, results.json and jitter.svg."""
import json
import pathlib
import subprocess
import sys

RATES = {187500: "187.5k", 1500000: "1.5M", 12000000: "12M"}

# The title, the figure and what selects it, its divisor and decimals, and the target
ROWS_8250 = [
    (f"Cycle / wire limit, {RATES[baud]}, 8", "cycle_ratio", {"baud": baud, "slaves": 8},
     1, 3, 1.05)
    for baud in (187500, 1500000)
] + [
    ("Cycles lost on a 1 ms cycle", "lost_cycles", {}, 1, 0, 0),
    ("SYNCH off its grid, worst, µs", "synch_ns", {}, 1000, 2, 1),
    ("SYNCH missing", "missing_synchs", {}, 1, 0, 0),
    ("Reply to reader, 99.9 %, µs", "reader_ns", {}, 1000, 1, None),
    ("CPU, 8 on a 2 ms cycle, %", "cpu_percent", {}, 1, 1, None),
    ("  interrupts per exchange", "interrupts", {}, 1, 1, None),
    ("CPU per exchange, 1.5M, 8, µs", "exchange_ns", {"baud": 1500000, "slaves": 8}, 1000, 1, None),
    ("Breaches of the bus's timing", "all_breaches", {}, 1, 0, 0),
]
ROWS = [
    (f"Cycle / wire limit, {name}, {slaves}", "cycle_ratio", {"baud": baud, "slaves": slaves},
     1, 3, 1.25 if baud > 1500000 else 1.05)
    for baud, name in RATES.items() for slaves in (1, 8, 32, 125)
] + [
    ("Cycles lost on a 1 ms cycle", "lost_cycles", {}, 1, 0, 0),
    ("SYNCH off its grid, worst, µs", "synch_ns", {}, 1000, 2, 1),
    ("SYNCH missing", "missing_synchs", {}, 1, 0, 0),
    ("Reply to reader, 99.9 %, µs", "reader_ns", {}, 1000, 1, 25),
    ("CPU, 8 on a 2 ms cycle, %", "cpu_percent", {}, 1, 1, 8),
    ("CPU per exchange, 1.5M, 8, µs", "exchange_ns", {"baud": 1500000, "slaves": 8}, 1000, 1, None),
    ("  of that, port and its interrupt", "port_ns", {}, 1000, 1, None),
    ("  any one timer wake-up takes", "wake_up_ns", {}, 1000, 1, None),
    ("CPU per exchange, at 125 / at 8", "cost_ratio", {}, 1, 2, 1.1),
    ("CPU left to others, 12M, 8, %", "cpu_left_percent", {"baud": 12000000, "slaves": 8},
     1, 0, None),
    ("Memory per encoder, KiB", "memory_kib", {}, 1, 1, 32),
    ("Breaches of the bus's timing", "all_breaches", {}, 1, 0, 0),
    ("CAN: block to reader, 99.9 %, µs", "can_reader_ns", {}, 1000, 1, 100),
    ("  with 1 Mbit/s wire time", "can_paced_reader_ns", {}, 1000, 1, None),
    ("CAN: cycles lost", "can_lost_cycles", {}, 1, 0, 0),
    ("K3: sample to reader, worst, µs", "k3_reader_ns", {}, 1000, 0, None),
    ("K3: cycles lost", "k3_lost_cycles", {}, 1, 0, 0),
]
PORTS = [("8250", "The 8250 driver on a 16550A", ROWS_8250), ("vrs485", "An ideal port", ROWS)]


def select(results, **wanted):
    return [result for result in results if wanted.items() <= result.items()]


def derive(results):
    for many in select(results, figure="exchange_ns", baud=1500000, slaves=125):
        same = {key: many[key] for key in ("figure", "master", "port", "kernel", "loaded", "baud")}
        for few in select(results, **same, slaves=8):
            yield {**same, "figure": "cost_ratio", "value": many["value"] / few["value"]}

    breaches = select(results, figure="breaches")
    keys = ("master", "port", "kernel")
    for values in sorted({tuple(run[key] for key in keys) for run in breaches}):
        same = dict(zip(keys, values))
        total = sum(run["value"] for run in select(breaches, **same))
        for loaded in (False, True):
            yield {**same, "figure": "all_breaches", "loaded": loaded, "value": total}


def rows_of(results, rows, columns):
    for title, figure, which, divisor, decimals, target in rows:
        cells = []
        for column in columns:
            found = select(results, figure=figure, **which, **column)
            value = found[0]["value"] / divisor if found else None
            missed = found and target is not None and value > target
            cells.append("" if value is None else f"{value:.{decimals}f}" +
                         ("!" if missed and column["master"] == "encbus" else ""))
        if any(cells):
            limit = "" if target is None else f"≤ {target}" if target else "0"
            yield [title, limit] + cells


def table(results, kernels):
    masters = [name for name in ("encbus", "baseline", "other") if select(results, master=name)]
    columns = [{"master": master, "kernel": kernel, "loaded": loaded}
               for master in masters for kernel in kernels for loaded in (False, True)]
    lines = [["", ""] + ["" if column["loaded"] else column["master"] for column in columns],
             ["", ""] + ["" if column["loaded"] else column["kernel"] for column in columns],
             ["", "target"] + ["load" if column["loaded"] else "idle" for column in columns]]

    blank = [""] * (len(columns) + 1)
    for port, heading, rows in PORTS:
        found = list(rows_of(select(results, port=port), rows, columns))
        if found:
            lines += [[""] + blank, [heading] + blank, ["-" * len(heading)] + blank] + found

    widths = [max(len(cell) for cell in column) for column in zip(*lines)]
    return "\n".join(
        " ".join([line[0].ljust(widths[0])] +
                 [cell.rjust(width) for cell, width in zip(line[1:], widths[1:])]).rstrip()
        for line in lines)


def plot(results, kernel, path):
    curves = select(results, figure="synch_ns", port="8250", kernel=kernel)
    if not curves:
        return
    colours = {"encbus": "#1f5fa8", "baseline": "#c8501e", "other": "#3b8a3b"}
    script = f"""set terminal svg size 720,400 font 'sans,13' background 'white'
        set output '{path}'
        set title 'SYNCH on the wire: 8250 driver, 2 ms, 1.5 Mbit/s, kernel {kernel}, counted time'
        set xlabel 'distance from the grid'
        set ylabel 'share of SYNCH frames at least so far off'
        set logscale xy
        set xrange [1:2e6]
        set yrange [3e-4:1.5]
        set xtics ('1 ns' 1, '10 ns' 10, '100 ns' 100, '1 µs' 1e3, '10 µs' 1e4, \\
                   '100 µs' 1e5, '1 ms' 1e6)
        set grid
        set key bottom center opaque
        plot """
    script += ", ".join(
        f"'-' with fsteps lw 2 lc '{colours[curve['master']]}' dt {1 if curve['loaded'] else 2} "
        f"title '{curve['master']}, {'under load' if curve['loaded'] else 'idle'}'"
        for curve in curves) + "\n"
    for curve in curves:
        script += "".join(f"{max(ns, 1)} {share}\n" for ns, share in curve["tail"]) + "e\n"
    subprocess.run(["gnuplot"], input=script.encode(), check=True)


def main():
    folder, kernels = pathlib.Path(sys.argv[1]), sys.argv[2:]
    results = [{"kernel": kernel, **json.loads(line)} for kernel in kernels
               for line in (folder / f"{kernel}.lines").read_text().splitlines()]
    if not results:
        sys.exit("Nothing was measured; see --help for the parts.")
    results += list(derive(results))

    (folder / "results.json").write_text(json.dumps(results, indent=1) + "\n")
    plot(results, kernels[0], folder / "jitter.svg")
    print(table(results, kernels))
    print("\nCounted time models a 1 GHz CPU with no caches: it compares designs, and does not\n"
          "predict a board. A figure with ! misses its target.")


main()
