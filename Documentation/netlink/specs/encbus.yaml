# SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note)

name: encbus
protocol: genetlink
uapi-header: linux/encbus.h

doc: |
  Encoders whose bus is run by a process. The socket that adds a bus or an encoder
  owns it: no other may change or feed it, and it is removed when that socket
  closes. Anyone may read state; all else needs CAP_NET_ADMIN. Every other refusal
  carries an extended-ack message. Times are in CLOCK_MONOTONIC.

definitions:
  - type: const
    name: feed-label-size
    value: 64
  - type: const
    name: feed-name-size
    value: 32
  - type: const
    name: feed-text-size
    value: 256
  - type: const
    name: feed-max-report
    value: 3072
  - type: const
    name: feed-max-data
    value: 2048
  - type: const
    name: feed-max-objects
    value: 4096
  - type: const
    name: feed-max-requests
    value: 8
  - type: enum
    name: feed-state
    doc: what the state attribute of the IIO device reads
    entries:
      - name: ok
        doc: there is a valid sample, younger than its age limit
      - name: starting
        doc: there is no sample yet
      - name: offline
        doc: the device does not answer, or its sample grew too old
      - name: fault
        doc: the device answers, but gives no usable position
  - type: flags
    name: feed-flags
    doc: an encoder's channels
    entries:
      - name: linear
        doc: distance and velocity, not angle and angular velocity
      - name: signed
        doc: positions are signed; needed for more than one axis
      - name: speed
        doc: each axis has a speed
      - name: preset
        doc: each axis has a preset attribute

attribute-sets:
  - name: bus
    attributes:
      - name: id
        type: u32
      - name: label
        type: string
        doc: the user's name for it, unique among these buses
      - name: type
        type: string
        doc: the kind of bus, such as "can"
      - name: port
        type: string
        doc: how it is reached, such as "can0"
      - name: report
        type: nest
        nested-attributes: report
  - name: encoder
    attributes:
      - name: id
        type: u32
      - name: label
        type: string
        doc: the user's name for it, and the label of its IIO device; unique
      - name: profile
        type: string
        doc: the kind of device, and the name of its IIO device
      - name: bus
        type: u32
        doc: the id of a bus with the same owner
      - name: address
        type: string
        doc: where it is on its bus, for people
      - name: max-age-us
        type: u32
        doc: a sample reads ENODATA from this long after its time
      - name: timeout-ms
        type: u32
        doc: how long a preset waits to be claimed; 1000 by default, at most 60000
      - name: layout
        type: nest
        nested-attributes: layout
        doc: given once; the IIO device appears then
      - name: position-scale
        type: nest
        nested-attributes: scale
      - name: speed-scale
        type: nest
        nested-attributes: scale
      - name: state
        type: u8
        enum: feed-state
        doc: setting it, to anything but ok, withdraws the sample
      - name: device
        type: string
        doc: the name of its IIO device, such as iio:device0
      - name: report
        type: nest
        nested-attributes: report
      - name: range
        type: nest
        nested-attributes: range
        doc: a position outside it is withheld; unknown by default
  - name: layout
    attributes:
      - name: axes
        type: u8
        doc: 1 to 30
      - name: flags
        type: u32
        enum: feed-flags
  - name: scale
    doc: A count is num / den turns or metres; for a speed, per second. A zero makes it unknown.
    attributes:
      - name: pad
        type: pad
      - name: num
        type: u64
      - name: den
        type: u64
  - name: range
    doc: Each axis has count positions, from lowest on. A count of zero makes it unknown.
    attributes:
      - name: pad
        type: pad
      - name: lowest
        type: s64
      - name: count
        type: u64
  - name: report
    doc: |
      What the owner has to say, in at most feed-max-report bytes. The kernel only
      keeps it for readers. Each report replaces the last one whole.
    attributes:
      - name: status
        type: string
        doc: a line on what is wrong; absent if nothing is
      - name: diag
        type: nest
        nested-attributes: item
        multi-attr: true
      - name: counter
        type: nest
        nested-attributes: item
        multi-attr: true
  - name: item
    doc: A name, and one of the three kinds of value.
    attributes:
      - name: pad
        type: pad
      - name: name
        type: string
      - name: text
        type: string
      - name: number
        type: s64
      - name: yes-no
        type: u8
  - name: sample
    attributes:
      - name: pad
        type: pad
      - name: encoder
        type: u32
      - name: time-ns
        type: u64
        doc: when it was measured; now by default. Neither in the future, nor
          before the last sample's
      - name: cycle
        type: u32
        doc: the number of the bus cycle; by default one more than the last
      - name: valid
        type: u32
        doc: a bit for each axis that may be used; all by default
      - name: position
        type: s64
        multi-attr: true
        doc: one for each axis, in counts that fit its 32 bits
      - name: speed
        type: s32
        multi-attr: true
        doc: one for each axis, if the layout has speed
  - name: request
    attributes:
      - name: pad
        type: pad
      - name: id
        type: u64
      - name: encoder
        type: u32
      - name: axis
        type: u8
      - name: value
        type: s64
        doc: the counts that the axis is to read
      - name: data
        type: binary
        doc: at most feed-max-data bytes, whose meaning is the profile's
      - name: error
        type: u32
        doc: 0 (default), or a positive errno
      - name: message
        type: string
        doc: why it failed, for people

operations:
  list:
    - name: bus-get
      doc: Read one bus, or all.
      attribute-set: bus
      do:
        request:
          attributes: [id]
        reply: &bus-reply
          attributes: [id, label, type, port, report]
      dump:
        reply: *bus-reply
    - name: bus-add
      doc: |
        Add a bus, which groups encoders and carries a report. Label and type are
        required. It stays until its socket closes.
      attribute-set: bus
      flags: [admin-perm]
      do:
        request:
          attributes: [label, type, port, report]
        reply:
          attributes: [id]
    - name: bus-set
      doc: Replace a bus's report.
      attribute-set: bus
      flags: [admin-perm]
      do:
        request:
          attributes: [id, report]
    - name: encoder-get
      doc: Read one encoder, by id or by label, or all.
      attribute-set: encoder
      do:
        request:
          attributes: [id, label]
        reply: &encoder-reply
          attributes: [id, label, profile, bus, address, max-age-us, timeout-ms, layout,
                       position-scale, speed-scale, state, device, report, range]
      dump:
        reply: *encoder-reply
    - name: encoder-add
      doc: Add an encoder. Label, profile and max-age-us are required.
      attribute-set: encoder
      flags: [admin-perm]
      do:
        request:
          attributes: [label, profile, bus, address, max-age-us, timeout-ms, layout,
                       position-scale, speed-scale, state, report, range]
        reply:
          attributes: [id]
    - name: encoder-set
      doc: Change what is given; after a refusal nothing has changed.
      attribute-set: encoder
      flags: [admin-perm]
      do:
        request:
          attributes: [id, address, max-age-us, timeout-ms, layout, position-scale,
                       speed-scale, state, report, range]
    - name: encoder-del
      doc: Remove an encoder. Its requests fail with ENODEV.
      attribute-set: encoder
      flags: [admin-perm]
      do:
        request:
          attributes: [id]
    - name: encoder-change-ntf
      doc: An encoder or its IIO device appeared, or its status line changed.
      notify: encoder-get
      mcgrp: events
    - name: encoder-del-ntf
      doc: An encoder was removed.
      notify: encoder-get
      mcgrp: events
    - name: push
      doc: |
        Publish a sample. With no valid axis the state becomes fault, and the
        buffer gets no scan. Neither does it get a sample that is past its age
        limit already.
      attribute-set: sample
      flags: [admin-perm]
      do:
        request:
          attributes: [encoder, time-ns, cycle, valid, position, speed]
    - name: request
      doc: |
        Pass data to an encoder's owner. The reply comes at once, and answer-ntf
        later. Closing the socket withdraws the request.
      attribute-set: request
      flags: [admin-perm]
      do:
        request:
          attributes: [encoder, data]
        reply:
          attributes: [id]
    - name: request-ntf
      doc: |
        Sent to the owner alone. It has axis and value when a preset attribute was
        written, and data when it comes from the request operation.
      attribute-set: request
      event:
        attributes: [id, encoder, axis, value, data]
    - name: claim
      doc: |
        The owner is about to act on a request, and must not if this fails: ESRCH
        says that it timed out or was withdrawn. From then on the writer of a
        preset waits for the answer, without a time limit. May be repeated.
      attribute-set: request
      flags: [admin-perm]
      do:
        request:
          attributes: [id]
    - name: answer
      doc: The owner ends a request. Only a claimed one can succeed.
      attribute-set: request
      flags: [admin-perm]
      do:
        request:
          attributes: [id, error, message, data]
    - name: answer-ntf
      doc: Sent to the socket that made the request, and to no other.
      attribute-set: request
      event:
        attributes: [id, error, message, data]

mcast-groups:
  list:
    - name: events
