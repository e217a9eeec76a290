# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/encbus,profibus-master.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: PROFIBUS DP master on a UART

maintainers:
  - The encbus maintainers <maintainers@encbus.example>

description:
  A UART with an RS-485 transceiver, run as a PROFIBUS DP master. This node is a
  child of the UART's, whose own properties set up RS-485. Its children are the
  slaves. "encbus check --dts" prints all of it from a config file.

properties:
  compatible:
    const: encbus,profibus-master

  label:
    description: The name of the bus, in at most 63 bytes.

  current-speed:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The bit rate. The UART must make it within 0.3 %.
    enum: [9600, 19200, 45450, 93750, 187500, 500000, 1500000, 3000000, 6000000,
           12000000]

  '#address-cells':
    const: 1

  '#size-cells':
    const: 0

  encbus,address:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The master's station address.
    maximum: 125
    default: 2

  encbus,cycle-us:
    description: The period; 0 is as fast as the bus allows.
    maximum: 10000000
    default: 0

  encbus,latency-us:
    description:
      Added to every time-out, for a UART that holds bytes back. By default
      the master measures what the port needs.
    maximum: 1000000

  encbus,watchdog-ms:
    description:
      The slaves' watchdog; 0 is off. By default it follows from the worst
      cycle.
    maximum: 650250

  encbus,retries:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: By default those of the rate.
    maximum: 8

  encbus,min-tsdr-bits:
    description:
      How long slaves wait before they reply. By default 11, or as much more
      as the port needs to let go of the line.
    minimum: 11
    maximum: 255

  encbus,slot-bits:
    description: The slot time; by default that of the rate.
    minimum: 26
    maximum: 16383

  encbus,priority:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The real-time priority of the bus.
    minimum: 1
    maximum: 99
    default: 50

  encbus,cpu:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The logical CPU that runs the bus; by default any.
    maximum: 8191

  encbus,freeze:
    type: boolean
    description: Each cycle starts with a Freeze for group 7.

  encbus,listen:
    type: boolean
    description: Never send, and follow another master's traffic.

  encbus,many-masters:
    type: boolean
    description: Share the line by passing the token.

  encbus,hsa:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The highest address that is searched for masters.
    maximum: 126
    default: 126

  encbus,ttr-bits:
    description: The target rotation time of the token.
    minimum: 256
    maximum: 16777216

  encbus,gap-factor:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Token rotations between two searches for masters.
    minimum: 1
    maximum: 100
    default: 10

  encbus,isochronous:
    type: boolean
    description: Send a clock, with encbus,cycle-us as T_DP.

  encbus,t-dx-ns:
    description: T_DX, the length of the data exchange.
    minimum: 1
    maximum: 32000000

  encbus,t-i-ns:
    description: T_I, from the latch to the end of the cycle.
    minimum: 125000
    maximum: 32000000

  encbus,t-o-ns:
    description: T_O, from the start of the cycle until outputs take effect.
    minimum: 125000
    maximum: 32000000

  encbus,t-mapc:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Cycles for each step of the master's sign of life.
    minimum: 1
    maximum: 14
    default: 1

  encbus,t-pll-w-ns:
    description: The jitter that slaves must bear.
    minimum: 84
    maximum: 5461000
    default: 1000

  encbus,t-pll-d-ns:
    description: The clock's delay.
    maximum: 5461000
    default: 0

patternProperties:
  '^(encoder|slave)@[0-7]?[0-9a-f]$':
    type: object
    $ref: profibus-peripheral.yaml#

dependencies:
  encbus,isochronous: [ 'encbus,cycle-us' ]

required:
  - compatible
  - current-speed

additionalProperties: false

examples:
  - |
    serial {
        linux,rs485-enabled-at-boot-time;

        profibus {
            compatible = "encbus,profibus-master";
            label = "line1";
            current-speed = <1500000>;
            encbus,cycle-us = <5000>;
            #address-cells = <1>;
            #size-cells = <0>;

            encoder@6 {
                compatible = "encbus,class1";
                reg = <6>;
                label = "spindle";
                encbus,ident = <0x4711>;
                encbus,cfg = [d1];
                encbus,prm = [00 00];
            };
        };
    };
