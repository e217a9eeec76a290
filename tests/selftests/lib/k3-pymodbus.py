#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""A pymodbus server with one K3 encoder that answers at once.

Unit 7; the status word is in input registers 10 and 11, the control word in holding
registers 20 and 21, and no other register exists. It prints its port.
"""
import asyncio

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.server.async_io import ModbusTcpServer

inputs = ModbusSparseDataBlock({10: 0x0001, 11: 0xe240})


class Outputs(ModbusSparseDataBlock):
    stored = {1: 1000, 2: 4096, 3: 3, 4: 0, 5: 0, 6: 0}
    staged = {}
    position = 123456
    number = 0

    def setValues(self, address, values, use_as_default=False):
        super().setValues(address, values)
        control = values[0] << 16 | values[1]
        number = control >> 25 & 15
        status = self.position
        if control >> 31 and number:
            status = control | self.stored[number]
        elif number:
            if number != self.number:
                self.staged[number] = control & 0x1ffffff
            status = 0xc0000000 | number << 25
        elif control >> 30 == 1:
            self.position = self.stored[4]
            status = 0xc0000000
        else:
            self.stored.update(self.staged if control >> 31 else {})
            self.staged.clear()
        self.number = number
        inputs.setValues(10, [status >> 16, status & 0xffff])


async def main():
    unit = ModbusSlaveContext(ir=inputs, hr=Outputs({20: 0, 21: 0}), zero_mode=True)
    server = ModbusTcpServer(ModbusServerContext({7: unit}, single=False),
                             address=("127.0.0.1", 0))
    task = asyncio.create_task(server.serve_forever())
    await server.serving
    print(server.server.sockets[0].getsockname()[1], flush=True)
    await task

asyncio.run(main())
