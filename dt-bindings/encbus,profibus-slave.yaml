# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/encbus,profibus-slave.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: PROFIBUS DP slave with raw process data

maintainers:
  - The encbus maintainers <maintainers@encbus.example>

description:
  Any DP slave that is no encoder. "encbus io" reads and writes its data.

allOf:
  - $ref: profibus-peripheral.yaml#

properties:
  compatible:
    const: encbus,profibus-slave

required:
  - compatible

unevaluatedProperties: false

examples:
  - |
    profibus {
        #address-cells = <1>;
        #size-cells = <0>;

        slave@8 {
            compatible = "encbus,profibus-slave";
            reg = <8>;
            encbus,ident = <0x0a35>;
            encbus,cfg = [21];
            encbus,prm = [00 00 00 82 00 00 00];
        };
    };
