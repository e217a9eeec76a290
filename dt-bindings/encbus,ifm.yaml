# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/encbus,ifm.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: ifm RM30xx and RN30xx encoders on PROFIBUS

maintainers:
  - The encbus maintainers <maintainers@encbus.example>

description:
  These encoders in ifm's own classes, 2.1 and, with speed, 2.2.

allOf:
  - $ref: profibus-peripheral.yaml#

properties:
  compatible:
    enum:
      - encbus,ifm-2.1
      - encbus,ifm-2.2

  encbus,option-physical-steps-per-turn:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: As on the label; by default from the diagnosis.
    minimum: 1

  encbus,option-physical-turns:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: As on the label; by default from the diagnosis.
    minimum: 1

  encbus,option-speed-unsigned:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: 1 if the speed has no sign.
    enum: [0, 1]
    default: 0

  encbus,option-speed-unscaled:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: 1 if the speed counts physical steps.
    enum: [0, 1]
    default: 0

required:
  - compatible
  - encbus,prm

unevaluatedProperties: false

examples:
  - |
    profibus {
        #address-cells = <1>;
        #size-cells = <0>;

        encoder@a {
            compatible = "encbus,ifm-2.2";
            reg = <10>;
            encbus,ident = <0x0e75>;
            encbus,cfg = [f1 d0];
            encbus,prm = [00 4a 00 00 20 00 02 00 00 00 00 00 00 00 00 00
                          00 00 80 00 00 00 00 00 00 7f ff 00 00 20 00 02];
        };
    };
