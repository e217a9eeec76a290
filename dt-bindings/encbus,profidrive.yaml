# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/encbus,profidrive.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: PROFIBUS encoder with PROFIdrive telegram 81

maintainers:
  - The encbus maintainers <maintainers@encbus.example>

description:
  A rotary DP-V2 encoder, such as POSITAL's OCD.

allOf:
  - $ref: profibus-peripheral.yaml#

properties:
  compatible:
    const: encbus,profidrive

  encbus,option-auto-ack:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: 1 to acknowledge the encoder's errors without being asked.
    enum: [0, 1]
    default: 0

  encbus,option-position-word:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The source of the position; 0 for both words, 1 for G1_XIST1, 2 for
      G1_XIST2.
    enum: [0, 1, 2]
    default: 0

  encbus,option-xist1-shift:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The shift of G1_XIST1; by default from P979.
    maximum: 31

  encbus,option-physical-steps:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Steps in a turn; by default from P979.
    minimum: 1

required:
  - compatible
  - encbus,prm

unevaluatedProperties: false

examples:
  - |
    profibus {
        #address-cells = <1>;
        #size-cells = <0>;

        encoder@3 {
            compatible = "encbus,profidrive";
            reg = <3>;
            encbus,ident = <0x06df>;
            encbus,cfg = [c3 c1 c5 fd 00 51];
            encbus,prm = [c0 00 08 15 81 00 00 08 00 00 20 00 02 00 00 00
                          01 00 00 00 00 00 00 00];
            encbus,dpv1;
            encbus,fail-safe;
            encbus,option-auto-ack = <1>;
        };
    };
