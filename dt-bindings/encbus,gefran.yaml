# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/encbus,gefran.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Gefran MK4-P and IK4-P transducers on PROFIBUS

maintainers:
  - The encbus maintainers <maintainers@encbus.example>

description:
  Magnetostrictive linear transducers with up to four magnets. Magnets, format
  and resolution follow from the Cfg bytes and the user parameters.

allOf:
  - $ref: profibus-peripheral.yaml#

properties:
  compatible:
    const: encbus,gefran

required:
  - compatible
  - encbus,prm

unevaluatedProperties: false

examples:
  - |
    profibus {
        #address-cells = <1>;
        #size-cells = <0>;

        encoder@7d {
            compatible = "encbus,gefran";
            reg = <125>;
            encbus,ident = <0x0f0e>;
            encbus,cfg = [93 93 a0];
            encbus,prm = [00 00 00 02 00 14 02 01];
        };
    };
