#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""feed.py SPEC: a made-up shaft as an IIO device. PYTHONPATH has the kernel's tools/net/ynl."""
import sys
import time
from contextlib import suppress

from lib import NlError, YnlFamily


def main(spec: str) -> None:
    family = YnlFamily(spec, schema="")
    encoder = family.encoder_add({
        "label": "shaft", "profile": "example", "max-age-us": 500_000,
        "layout": {"axes": 1, "flags": ["preset"]},
        "position-scale": {"num": 1, "den": 4096},
    })["id"]

    position = 0
    while True:
        position = (position + 1) % 2**32
        # 6.12's library trips over a request that comes before the acknowledge, but keeps it.
        with suppress(AttributeError):
            family.push({"encoder": encoder, "position": position})

        family.check_ntf()
        while family.async_msg_queue:
            request = family.async_msg_queue.pop(0)["msg"]
            if "value" not in request:
                continue
            try:
                family.claim({"id": request["id"]})
                position = request["value"]
                family.push({"encoder": encoder, "position": position})
                family.answer({"id": request["id"]})
            except NlError:
                pass  # Its writer has given up.
        time.sleep(0.05)


if __name__ == "__main__":
    main(sys.argv[1])
