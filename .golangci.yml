version: "2"

run:
  build-tags: [invariants]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errname
    - errorlint
    - exhaustive
    - forbidigo
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^(fmt\.Print.*|print|println|os\.Exit|log\.(Fatal|Print|Panic).*)$
          msg: the library neither prints nor exits
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: state machines have no wall clock
    depguard:
      rules:
        only-bus-talks-to-nats:
          files: ["$all", "!**/bus/**", "!$test"]
          deny:
            - pkg: github.com/nats-io
              desc: only bus talks to NATS
        only-checkpoint-talks-to-pebble:
          files: ["$all", "!**/checkpoint/**", "!$test"]
          deny:
            - pkg: github.com/cockroachdb/pebble
              desc: only checkpoint talks to Pebble
        state-machines-are-pure:
          files:
            - "**/ddm/**"
            - "**/timemgr/**"
            - "**/internal/observe/status/**"
            - "**/internal/bus/link/**"
            - "**/internal/bus/record/**"
            - "**/internal/bus/roster/**"
            - "**/internal/bus/wire/**"
            - "**/internal/federation/member/**"
            - "**/internal/federation/membership/**"
            - "**/internal/federation/subscription/**"
            - "**/internal/federation/publication/**"
            - "**/internal/federation/object/**"
            - "**/internal/federation/syncpoint/**"
            - "**/internal/federation/delivery/**"
            - "**/internal/federation/presence/**"
            - "**/hla/internal/rti/**"
            - "**/sim/internal/measure/**"
            - "**/sim/internal/kernel/**"
            - "**/sim/internal/node/**"
            - "**/sim/agent/internal/spatial/**"
            - "!$test"
          deny:
            - { pkg: os, desc: no I/O }
            - { pkg: io, desc: no I/O }
            - { pkg: net, desc: no I/O }
            - { pkg: sync, desc: no goroutines }
            - { pkg: context, desc: nothing waits here }
            - { pkg: github.com/warpbus/warpbus/bus, desc: no I/O }
        foundations-import-nothing-above:
          files: ["**/bus/**", "**/ddm/**", "**/timemgr/**", "**/checkpoint/**", "**/placement/**", "!$test"]
          deny:
            - { pkg: github.com/warpbus/warpbus$, desc: the root package stands on this one }
            - { pkg: github.com/warpbus/warpbus/sim, desc: sim stands on this package }
            - { pkg: github.com/warpbus/warpbus/internal/federation, desc: a member stands on this package }
        the-client-imports-no-engine:
          files: ["${base-path}/*.go", "**/internal/federation/**", "!$test"]
          deny:
            - { pkg: github.com/warpbus/warpbus/sim, desc: sim stands on the root package }
        sim-imports-nothing-built-on-it:
          files: ["${base-path}/sim/*.go", "!$test"]
          list-mode: lax
          allow: [github.com/warpbus/warpbus/sim/internal]
          deny:
            - { pkg: github.com/warpbus/warpbus/sim/, desc: these packages stand on sim }
        parts-know-nothing-of-the-whole:
          files: ["**/internal/federation/**", "!**/member/**", "!**/host/**", "!**/federate/**", "!**/presence/**", "!$test"]
          deny:
            - { pkg: github.com/warpbus/warpbus/internal/federation/member$, desc: the member joins its parts }
            - { pkg: github.com/warpbus/warpbus/internal/federation/host, desc: the host runs the member }
        examples-use-the-public-api:
          files: ["**/examples/**", "!$test"]
          deny:
            - { pkg: github.com/warpbus/warpbus/internal, desc: an example must build outside the module }
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        text: neither prints nor exits
        path: ^(cmd|examples)/|_test\.go$
      - linters: [forbidigo]
        text: no wall clock
        path-except: ^((internal/)?(ddm|timemgr)|internal/observe/status|internal/bus/(link|record|roster|wire)|internal/federation/(member|membership|presence|subscription|publication|object|syncpoint|delivery)|hla/internal|sim/internal/(kernel|measure|node)|sim/agent/internal/spatial)/
      - linters: [forbidigo]
        text: no wall clock
        path: _test\.go$

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/warpbus/warpbus]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
