# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/encbus,class.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: PROFIBUS encoder of class 1 or class 2

maintainers:
  - The encbus maintainers <maintainers@encbus.example>

description:
  Any vendor's encoder of profile 3.062. Its width and scaling follow from the
  Cfg bytes and the user parameters.

allOf:
  - $ref: profibus-peripheral.yaml#

properties:
  compatible:
    enum:
      - encbus,class1
      - encbus,class2

  encbus,option-linear:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: 1 for a linear encoder.
    enum: [0, 1]
    default: 0

  encbus,option-stated-steps:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The true steps per turn, or the step in nm, of an encoder that scales by
      parameters of its vendor's.
    minimum: 1

  encbus,option-stated-range:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The steps after which such an encoder starts again at 0.
    minimum: 1

dependencies:
  encbus,option-stated-range: [ 'encbus,option-stated-steps' ]

required:
  - compatible
  - encbus,prm

unevaluatedProperties: false

examples:
  - |
    profibus {
        #address-cells = <1>;
        #size-cells = <0>;

        encoder@6 {
            compatible = "encbus,class2";
            reg = <6>;
            encbus,ident = <0x4711>;
            encbus,cfg = [f1];
            encbus,prm = [00 0a 00 00 10 00 01 00 00 00];
        };
    };
