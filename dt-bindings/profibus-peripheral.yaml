# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/profibus-peripheral.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Common properties of PROFIBUS DP slaves

maintainers:
  - The encbus maintainers <maintainers@encbus.example>

description:
  What every child of a PROFIBUS master has. The limits are those of its GSD
  file.

select: false

properties:
  reg:
    description: The station address.
    items:
      - maximum: 125

  label:
    description: Its name and the label of its IIO device, in at most 63 bytes.

  encbus,ident:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The ident number. A device that has another is not started.
    maximum: 0xffff

  encbus,cfg:
    $ref: /schemas/types.yaml#/definitions/uint8-array
    description: The data of Chk_Cfg.
    minItems: 1
    maxItems: 244

  encbus,prm:
    $ref: /schemas/types.yaml#/definitions/uint8-array
    description: The user parameters, from Set_Prm's octet 8 on.
    minItems: 1
    maxItems: 237

  encbus,sync:
    type: boolean
    description: It obeys Sync.

  encbus,freeze:
    type: boolean
    description:
      It obeys Freeze. An encoder without this is left out of the bus's Freeze.

  encbus,fail-safe:
    type: boolean
    description: In Clear it gets outputs of no length in place of zeros.

  encbus,dpv1:
    type: boolean
    description:
      Its user parameters start with the three DP-V1 status bytes. This is implied
      if there are three or more, and bit 7 of the first (DPV1_Enable) is set.

  encbus,dpv0:
    type: boolean
    description: Its user parameters are all the vendor's, though that bit is set.

  encbus,option-trust-prm:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      For an encoder whose user parameters have bits that its profile does not
      know, and which therefore has no scale. 1 says that they do not change the
      position.
    enum: [0, 1]
    default: 0

  encbus,isochronous:
    type: boolean
    description: It follows the bus's clock.

  encbus,alarm-sap:
    type: boolean
    description: Alarms are acknowledged on SAP 50, not 51.

  encbus,groups:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Its groups for Sync and Freeze; bit 0 is group 1.
    maximum: 0xff
    default: 0

  encbus,max-age-ms:
    description:
      How long its inputs stay valid; by default three cycles and the latency.
    minimum: 1
    maximum: 3600000

  encbus,max-tsdr-bits:
    description:
      The longest that it takes to reply; by default that of the rate.
    minimum: 11
    maximum: 16368

  encbus,min-interval-us:
    description: The shortest time between two polls.
    maximum: 6553500
    default: 0

  encbus,max-diag-len:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Its longest diagnosis, in bytes.
    minimum: 6
    maximum: 244
    default: 244

  encbus,max-record-len:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Its longest DP-V1 record, in bytes.
    minimum: 1
    maximum: 240
    default: 240

  encbus,record-timeout-ms:
    description: The longest wait for a record.
    minimum: 1
    maximum: 655350
    default: 10000

  encbus,t-i-min-ns:
    description: Its least T_I.
    maximum: 32000000

  encbus,t-o-min-ns:
    description: Its T_O_MIN.
    maximum: 32000000

  encbus,t-rest-min-ns:
    description: Its least T_DP - T_I - T_O.
    maximum: 32000000

  encbus,t-dp-min-ns:
    description: Its least T_DP.

  encbus,t-dp-max-ns:
    description: Its greatest T_DP.

  encbus,t-pll-w-max-ns:
    description: The most jitter that it can bear.

dependencies:
  encbus,isochronous: [ 'encbus,dpv1' ]

required:
  - reg
  - encbus,ident
  - encbus,cfg

additionalProperties: true
