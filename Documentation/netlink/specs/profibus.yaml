# SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note)

name: profibus
protocol: genetlink
uapi-header: linux/profibus.h

doc: |
  PROFIBUS DP masters and their slaves. A bus appears when line discipline 10 is
  put on a tty, or from the device tree. It is silent until it has parameters
  (bus-set), and has no traffic with slaves until it leaves Stop (mode-set).
  Anyone may read state; all else needs CAP_NET_ADMIN. Every refusal carries an
  extended-ack message. Attributes of type u8 described as yes or no take 0 or 1.

definitions:
  - type: const
    name: label-size
    value: 64
  - type: const
    name: name-size
    value: 32
  - type: const
    name: max-options
    value: 8
  - type: const
    name: max-data
    value: 244
  - type: const
    name: jitter-bins
    value: 24
  - type: enum
    name: mode
    doc: the master's operating mode
    entries:
      - name: stop
        doc: slaves are released; only requests from userspace are sent
      - name: clear
        doc: inputs are read, outputs are zero
      - name: operate
        doc: full data exchange
  - type: enum
    name: bus-state
    doc: what the master does on the line
    entries:
      - name: down
        doc: it has no parameters yet
      - name: waiting
        doc: it listens before it first sends, or waits to be let into the ring
      - name: active
        doc: it is the only master, or in the token ring
      - name: yielded
        doc: it heard another master, and is silent until that one is
      - name: duplicate
        doc: it heard another master with its own address, and is silent likewise
      - name: listening
        doc: it follows another master's traffic and never sends
  - type: enum
    name: slave-state
    doc: where a slave stands with the master
    entries:
      - name: stopped
        doc: the master is in Stop, or may not send
      - name: offline
        doc: it does not answer
      - name: starting
        doc: it answers, and is being started
      - name: running
        doc: it is in data exchange
      - name: fault
        doc: it answers but does not run; see the cause
  - type: enum
    name: cause
    doc: why a slave is not running
    entries:
      - name: none
        doc: nothing is wrong
      - name: no-reply
        doc: no reply came, or only damaged ones
      - name: invalid-reply
        doc: it refused a request, or its reply had the wrong form or length
      - name: locked
        doc: another master owns it; the diagnosis says which
      - name: ident
        doc: the diagnosis shows another ident number
      - name: prm
        doc: it refused Set_Prm
      - name: cfg
        doc: it refused Chk_Cfg
      - name: not-supported
        doc: it lacks a function that Set_Prm asked for
      - name: not-ready
        doc: it stayed not ready for too long
      - name: static-diag
        doc: it says that it has no valid data
      - name: restarted
        doc: it left data exchange by itself, as after a reset or its watchdog
      - name: other-prm
        doc: the master that we listen to sent other parameters
      - name: other-cfg
        doc: the master that we listen to sent other Cfg bytes
      - name: not-polled
        doc: the master that we listen to has released it, or no longer asks for it
      - name: short-cycle
        doc: the port is too slow for the isochronous cycle, so it is not started
  - type: enum
    name: failure
    doc: how the requests to a slave fail
    entries:
      - name: silence
        doc: nothing comes back
      - name: garbage
        doc: what comes back is no frame, as at a wrong rate
      - name: stray-byte
        doc: a good reply comes, but behind bytes that do not belong to it
      - name: clipped
        doc: the reply's start is missing, because our transmitter lets go late
      - name: gap
        doc: it answers short requests, and ignores those that outlast a UART's FIFO
      - name: late
        doc: the reply comes after its time-out
  - type: enum
    name: parity
    doc: what the port's driver tells of a character with a parity error
    entries:
      - name: unknown
        doc: the master does not know this driver, and uses both flags and counts
      - name: flagged
        doc: it marks the character
      - name: counted
        doc: it only counts the error, and the master drops all that came with it
      - name: lost
        doc: it tells nothing, or not always, or too late
  - type: flags
    name: port-flags
    doc: what the master has found out about its port
    entries:
      - name: learns-latency
        doc: latency-us was left to the master
      - name: learns-min-tsdr
        doc: min-tsdr-bits was left to the master
      - name: measured
        doc: a station's replies have been timed, and port-lag-ns holds
      - name: clips
        doc: replies were clipped, so the master has raised min Tsdr
      - name: blocks
        doc: a write returns only when the frame has left
      - name: stray-byte
        doc: a byte or a break comes at each turn-round, and is ignored
      - name: short-cycle
        doc: with what was learnt, the cycle is below shortest-cycle-ns, or the
          given T_DX or T_O is too short
  - type: flags
    name: slave-flags
    doc: how a slave is run
    entries:
      - name: sync
        doc: Set_Prm asks for Sync mode
      - name: freeze
        doc: Set_Prm asks for Freeze mode
      - name: fail-safe
        doc: in Clear it gets outputs of no length in place of zeros
      - name: dpv1
        doc: its user parameters start with the three DP-V1 status bytes. The
          master reads DPV1_Enable, Publisher_Enable, the watchdog base and the
          alarm enables from them. The master sets this flag itself where it finds
          DPV1_Enable in the first of three or more bytes, unless dpv0 is given
      - name: isochronous
        doc: it follows the clock. The master sets IsoM_Req, Prm_Structure and
          Fail_Safe, and appends the IsoM block. Needs dpv1
      - name: alarm-sap
        doc: alarms are acknowledged on SAP 50
      - name: owned
        doc: it is removed when the socket that added it closes
      - name: dpv0
        doc: its user parameters are all the vendor's, whatever bits the first has
  - type: enum
    name: service
    doc: what a request asks of a station
    entries:
      - name: fdl-status
        doc: the reply's data is its function code
      - name: slave-diag
        doc: read the diagnosis
      - name: get-cfg
        doc: read the Cfg bytes
      - name: read-inputs
        doc: Rd_Inp
      - name: read-outputs
        doc: Rd_Outp
      - name: set-address
        doc: Set_Slave_Add, with the data as given. Not for a slave of this bus
      - name: read-record
        doc: DP-V1 class 1 read, from a running slave
      - name: write-record
        doc: DP-V1 class 1 write, to a running slave
      - name: global-control
        doc: the data is the command and the group mask; the master sets
          Clear_Data. Address 127 reaches all slaves
      - name: call-record
        doc: write a record and read the answer from the same index, with no
          other record of that slave in between. Either step is repeated while
          the slave is not ready (B5) or busy (C2), for its record time-out
  - type: flags
    name: frame-flags
    doc: about a traced frame
    entries:
      - name: sent
        doc: this master sent it
      - name: retry
        doc: it repeats the request before it
      - name: damaged
        doc: these bytes are no valid frame
      - name: parity
        doc: a character had a parity or framing error

attribute-sets:
  - name: bus
    attributes:
      - name: id
        type: u32
        doc: N of the device profibusN
      - name: pad
        type: pad
      - name: label
        type: string
        doc: the user's name for it, unique among buses; profibusN by default
      - name: port
        type: string
        doc: the name of the tty or serdev device
      - name: tty
        type: u32
        doc: the tty's device number, as TIOCGDEV gives it; absent for serdev
      - name: baud
        type: u32
      - name: address
        type: u8
        doc: the master's own
      - name: cycle-us
        type: u32
        doc: 0 (default) runs free
      - name: latency-us
        type: u32
        doc: added to every time-out; by default the master measures what it needs
      - name: watchdog-ms
        type: u32
        doc: 0 is off; by default it follows from the worst cycle
      - name: retries
        type: u8
        doc: by default the rate's, and none for isochronous Data_Exchange
      - name: min-tsdr-bits
        type: u8
        doc: by default 11, and more if the port clips replies
      - name: slot-bits
        type: u16
      - name: priority
        type: u8
        doc: of the bus thread, SCHED_FIFO 1 to 99; 50 by default
      - name: cpu
        type: u32
        doc: that the bus thread is bound to; any by default
      - name: freeze
        type: u8
        doc: yes or no. Each cycle starts with Freeze for group 7, which every
          slave with the freeze flag and a profile joins
      - name: listen
        type: u8
        doc: yes or no. Follow another master and never send
      - name: many-masters
        type: u8
        doc: yes or no. Share the line by passing the token
      - name: hsa
        type: u8
        doc: the highest address searched for masters; 126 by default
      - name: ttr-bits
        type: u32
        doc: target token rotation time
      - name: gap-factor
        type: u8
      - name: isochronous
        type: u8
        doc: yes or no. T_DP is cycle-us
      - name: t-dx-ns
        type: u32
      - name: t-i-ns
        type: u32
      - name: t-o-ns
        type: u32
      - name: t-mapc
        type: u8
      - name: t-pll-w-ns
        type: u32
      - name: t-pll-d-ns
        type: u32
      - name: mode
        type: u8
        enum: mode
      - name: state
        type: u8
        enum: bus-state
      - name: other-master
        type: u8
        doc: the address that was heard last, while yielded or duplicate
      - name: ring
        type: binary
        doc: the addresses of the masters in the token ring, a byte each
      - name: echo
        type: u8
        doc: yes or no. The port hears what it sends
      - name: shortest-cycle-ns
        type: u64
        doc: with every slave running and answering at min Tsdr, and the port's lag
      - name: worst-cycle-ns
        type: u64
      - name: garbage
        type: binary
        doc: the latest bytes that were no frame, at most 32
      - name: stats
        type: nest
        nested-attributes: bus-stats
      - name: jitter
        type: u64
        multi-attr: true
        doc: how many cycles started late, in jitter-bins bins. Bin 0 is below
          125 ns, bin N below 125 * 2^N ns, and the last takes the rest
      - name: driver
        type: string
        doc: the name of the port's driver
      - name: actual-baud
        type: u32
        doc: the rate that the port makes; absent if its driver does not let on
      - name: parity
        type: u8
        enum: parity
      - name: port-flags
        type: u32
        enum: port-flags
      - name: port-lag-ns
        type: u32
        doc: the most by which a reply was later in hand than the wire allows
      - name: port-scatter-ns
        type: u32
        doc: by how much that lag varies
      - name: measured-on
        type: u8
        doc: the address of the station whose replies were timed
  - name: bus-stats
    attributes:
      - name: pad
        type: pad
      - name: cycles
        type: u64
      - name: overruns
        type: u64
        doc: cycles that ended after the next was due
      - name: lost-cycles
        type: u64
        doc: grid points that had no cycle
      - name: requests
        type: u64
      - name: retries
        type: u64
      - name: timeouts
        type: u64
        doc: attempts that met silence
      - name: late-replies
        type: u64
        doc: replies that came after their time-out
      - name: stray-frames
        type: u64
        doc: valid frames that answered nothing
      - name: parity-errors
        type: u64
      - name: framing-errors
        type: u64
        doc: characters with no stop bit, breaks and receiver overruns
      - name: checksum-errors
        type: u64
      - name: format-errors
        type: u64
        doc: bad delimiters and lengths, and frames cut short
      - name: collisions
        type: u64
        doc: echoes that differed from what was sent
      - name: write-errors
        type: u64
        doc: frames that the port did not take whole
      - name: other-masters
        type: u64
        doc: times that this master fell silent for another
      - name: tokens-claimed
        type: u64
      - name: cycle-min-ns
        type: u64
        doc: from one cycle's start to the next
      - name: cycle-mean-ns
        type: u64
      - name: cycle-max-ns
        type: u64
      - name: jitter-max-ns
        type: u64
        doc: the latest that a cycle's first frame was handed to the port
      - name: outside-window
        type: u64
        doc: SYNCH frames later than T_PLL_W
      - name: trace-dropped
        type: u64
      - name: clipped-replies
        type: u64
        doc: replies whose start was missing or garbled
      - name: stray-bytes
        type: u64
        doc: single bytes and breaks at turn-round, which were ignored
  - name: slave
    attributes:
      - name: bus
        type: u32
      - name: pad
        type: pad
      - name: address
        type: u8
      - name: label
        type: string
        doc: the user's name for it
      - name: profile
        type: string
        doc: names the driver; without one the slave is raw process data
      - name: option
        type: nest
        nested-attributes: option
        multi-attr: true
        doc: what a profile must know and the bytes do not say; one that the profile
          does not have is refused
      - name: ident
        type: u16
      - name: cfg
        type: binary
      - name: prm
        type: binary
        doc: the user parameters, from Set_Prm's octet 8 on
      - name: flags
        type: u32
        enum: slave-flags
      - name: groups
        type: u8
      - name: max-tsdr-bits
        type: u16
        doc: by default the rate's usual value
      - name: min-interval-us
        type: u32
        doc: Min_Slave_Intervall
      - name: max-diag-len
        type: u8
        doc: the longest diagnosis, for the time budget; 244 by default
      - name: max-record-len
        type: u8
        doc: C1_Max_Data_Len; 240 by default
      - name: record-timeout-ms
        type: u32
        doc: C1_Response_Timeout; 10 s by default
      - name: t-i-min-ns
        type: u32
      - name: t-o-min-ns
        type: u32
      - name: t-rest-min-ns
        type: u32
        doc: the least T_DP - T_I - T_O
      - name: t-dp-min-ns
        type: u32
      - name: t-dp-max-ns
        type: u32
      - name: t-pll-w-max-ns
        type: u32
      - name: max-age-ms
        type: u32
        doc: after which inputs are stale; by default it follows from the cycle
      - name: state
        type: u8
        enum: slave-state
      - name: cause
        type: u8
        enum: cause
      - name: problem
        type: string
        doc: why the profile takes no position from it
      - name: warning
        type: string
        doc: what the profile reports of a device that still works
      - name: diag
        type: binary
        doc: the latest diagnosis, with the bits that a master fills in
      - name: actual-cfg
        type: binary
        doc: its answer to Get_Cfg after a refusal, or the Cfg bytes that were heard
      - name: actual-prm
        type: binary
        doc: the user parameters that were heard, where they differ
      - name: alarm
        type: binary
        doc: the latest DP-V1 alarm block
      - name: inputs
        type: binary
      - name: outputs
        type: binary
      - name: cycle
        type: u32
        doc: that brought the inputs
      - name: time-ns
        type: u64
        doc: when they were sampled, in CLOCK_MONOTONIC
      - name: command
        type: string
        doc: a command of the profile
      - name: value
        type: s64
        doc: the command's argument, and its result
      - name: stats
        type: nest
        nested-attributes: slave-stats
      - name: diag-time-ns
        type: u64
        doc: when the diagnosis came, in CLOCK_MONOTONIC
      - name: failure
        type: u8
        enum: failure
        doc: with the cause no-reply
  - name: option
    attributes:
      - name: name
        type: string
      - name: value
        type: u32
  - name: slave-stats
    attributes:
      - name: pad
        type: pad
      - name: exchanges
        type: u64
      - name: retries
        type: u64
      - name: no-replies
        type: u64
        doc: requests that failed in every attempt
      - name: late-replies
        type: u64
      - name: invalid-replies
        type: u64
      - name: diagnoses
        type: u64
      - name: startups
        type: u64
        doc: times that it entered data exchange
      - name: losses
        type: u64
        doc: times that it left it unasked
      - name: alarms
        type: u64
  - name: request
    attributes:
      - name: bus
        type: u32
      - name: address
        type: u8
      - name: service
        type: u8
        enum: service
      - name: data
        type: binary
        doc: what to send, and what came back
      - name: slot
        type: u8
      - name: index
        type: u8
      - name: length
        type: u8
        doc: the most data that the reply may hold, for the time budget
      - name: attempts
        type: u8
        doc: how often to ask a station that is silent, a turn each; 1 by default
      - name: error
        type: binary
        doc: the three error bytes of a DP-V1 refusal, in place of data
  - name: trace
    attributes:
      - name: bus
        type: u32
      - name: pad
        type: pad
      - name: sequence
        type: u64
        doc: the number of the first frame; the others follow on. A gap between two
          messages is frames lost for lack of room, in the kernel or in the socket
      - name: frame
        type: nest
        nested-attributes: frame
        multi-attr: true
  - name: frame
    attributes:
      - name: pad
        type: pad
      - name: time-ns
        type: u64
        doc: the frame's end as the master knows it, in CLOCK_MONOTONIC
      - name: flags
        type: u32
        enum: frame-flags
      - name: data
        type: binary

operations:
  list:
    - name: bus-get
      doc: Read one bus or all. Parameters are given as they are in force.
      attribute-set: bus
      do:
        request:
          attributes: [id]
        reply: &bus-reply
          attributes: [id, label, port, tty, baud, address, cycle-us, latency-us, watchdog-ms,
                       retries, min-tsdr-bits, slot-bits, priority, cpu, freeze, listen,
                       many-masters, hsa, ttr-bits, gap-factor, isochronous, t-dx-ns, t-i-ns,
                       t-o-ns, t-mapc, t-pll-w-ns, t-pll-d-ns, mode, state, other-master, ring,
                       echo, shortest-cycle-ns, worst-cycle-ns, garbage, stats, jitter, driver,
                       actual-baud, parity, port-flags, port-lag-ns, port-scatter-ns,
                       measured-on]
      dump:
        reply: *bus-reply
    - name: bus-set
      doc: |
        Give a bus in Stop all of its parameters, and set up its port. Baud is
        required; what is left out takes its default.
      attribute-set: bus
      flags: [admin-perm]
      do:
        request:
          attributes: [id, label, baud, address, cycle-us, latency-us, watchdog-ms, retries,
                       min-tsdr-bits, slot-bits, priority, cpu, freeze, listen, many-masters,
                       hsa, ttr-bits, gap-factor, isochronous, t-dx-ns, t-i-ns, t-o-ns, t-mapc,
                       t-pll-w-ns, t-pll-d-ns]
    - name: mode-set
      doc: |
        Change the mode, through Clear where need be. Going to Stop returns once
        the slaves are released.
      attribute-set: bus
      flags: [admin-perm]
      do:
        request:
          attributes: [id, mode]
    - name: stats-reset
      doc: Zero the counters of a bus and its slaves.
      attribute-set: bus
      flags: [admin-perm]
      do:
        request:
          attributes: [id]
    - name: bus-change-ntf
      doc: A bus appeared, or its mode, its state or what it has learnt changed.
      notify: bus-get
      mcgrp: events
    - name: bus-del-ntf
      doc: A bus went away with its port.
      notify: bus-get
      mcgrp: events
    - name: slave-get
      doc: Read one slave, or those of one bus, or all.
      attribute-set: slave
      do:
        request:
          attributes: [bus, address]
        reply: &slave-reply
          attributes: [bus, address, label, profile, option, ident, cfg, prm, flags, groups,
                       max-tsdr-bits, min-interval-us, max-diag-len, max-record-len,
                       record-timeout-ms, max-age-ms, state, cause, problem, warning, diag,
                       actual-cfg, actual-prm, alarm, stats, diag-time-ns, failure]
      dump:
        request:
          attributes: [bus]
        reply: *slave-reply
    - name: slave-add
      doc: |
        Add a slave to a bus that has parameters, in any mode. Bus, address, ident
        and cfg are required. It is refused if the cycle has no room for it. EAGAIN
        means that the profile's driver is still being loaded: send it again.
      attribute-set: slave
      flags: [admin-perm]
      do:
        request:
          attributes: [bus, address, label, profile, option, ident, cfg, prm, flags, groups,
                       max-tsdr-bits, min-interval-us, max-diag-len, max-record-len,
                       record-timeout-ms, t-i-min-ns, t-o-min-ns, t-rest-min-ns, t-dp-min-ns,
                       t-dp-max-ns, t-pll-w-max-ns, max-age-ms]
    - name: slave-del
      doc: Release a slave and remove it.
      attribute-set: slave
      flags: [admin-perm]
      do:
        request:
          attributes: [bus, address]
    - name: slave-change-ntf
      doc: A slave appeared, or its state, diagnosis, problem or warning changed.
      notify: slave-get
      mcgrp: events
    - name: slave-del-ntf
      doc: A slave was removed.
      notify: slave-get
      mcgrp: events
    - name: io-get
      doc: |
        Read a slave's process data, all from one exchange. Inputs, cycle and time
        are absent while the inputs are invalid or stale, while they wait for the
        diagnosis that the slave announced with them, and while that of an encoder
        has an alarm.
      attribute-set: slave
      do:
        request:
          attributes: [bus, address]
        reply:
          attributes: [bus, address, inputs, outputs, cycle, time-ns]
    - name: io-set
      doc: |
        Write all outputs of a running slave that has no profile. They return to
        zero whenever it leaves data exchange.
      attribute-set: slave
      flags: [admin-perm]
      do:
        request:
          attributes: [bus, address, outputs]
    - name: command
      doc: Run a command of a slave's profile, and wait for its end.
      attribute-set: slave
      flags: [admin-perm]
      do:
        request:
          attributes: [bus, address, command, value]
        reply:
          attributes: [value]
    - name: request
      doc: |
        Send one request between cycles, in any mode, and wait for the reply. It
        fails with ENXIO if the station is silent, EREMOTEIO if it refuses, EBUSY
        if the master may not send, and ETIMEDOUT if a record does not come.
      attribute-set: request
      flags: [admin-perm]
      do:
        request:
          attributes: [bus, address, service, data, slot, index, length, attempts]
        reply:
          attributes: [data, error]
    - name: trace-ntf
      doc: Frames of one bus, gathered only while the trace group has a member.
      attribute-set: trace
      event:
        attributes: [bus, sequence, frame]
      mcgrp: trace

mcast-groups:
  list:
    - name: events
    - name: trace
