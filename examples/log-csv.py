#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""Log an encoder's samples as CSV, in SI units. It needs libiio's Python binding."""
import argparse
import csv
import sys

import iio

BLOCK = 16
INVALID = -2**31


def column(channel: iio.Channel, buffer: iio.Buffer) -> list[int]:
    form = channel.data_format
    kind = "q" if form.length == 64 else "i" if form.is_signed else "I"
    return memoryview(channel.read(buffer)).cast(kind).tolist()


def log(device: iio.Device, count: int) -> None:
    channels = [channel for channel in device.channels if channel.scan_element]
    scales = [float(c.attrs["scale"].value) if "scale" in c.attrs else 1 for c in channels]
    for channel in channels:
        channel.enabled = True
    buffer = iio.Buffer(device, BLOCK)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(channel.id for channel in channels)
    for left in range(count, 0, -BLOCK):
        buffer.refill()
        for scan in list(zip(*(column(channel, buffer) for channel in channels)))[:left]:
            writer.writerow("" if raw == INVALID else raw * scale
                            for raw, scale in zip(scan, scales))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="of the encoder")
    parser.add_argument("count", type=int, help="of samples")
    parser.add_argument("--uri", default="local:", help="ip:HOST for a machine that runs iiod")
    args = parser.parse_args()

    try:
        context = iio.Context(args.uri)
        device = context.find_device(args.name)
        if device is None:
            sys.exit(f"{args.name}: no such encoder")
        log(device, args.count)
    except OSError as error:
        sys.exit(f"{args.name}: {error}")


if __name__ == "__main__":
    main()
