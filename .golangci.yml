version: "2"
run:
  build-tags: [guest, race, release]
linters:
  default: standard
  enable: [copyloopvar, errorlint, exhaustive, gocritic, intrange, misspell, nilerr, predeclared, revive, unconvert, unparam, usetesting, wastedassign]
  settings:
    errcheck:
      # Closing what was only read, or a socket, loses nothing. Files that are written check their Close.
      exclude-functions:
        - (*os.File).Close
        - (net.Conn).Close
        - (net.Listener).Close
        - (*net.conn).Close
        - (*github.com/vishvananda/netns.NsHandle).Close
        - golang.org/x/sys/unix.Close
        - os.RemoveAll
        - fmt.Fprintf
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    misspell:
      ignore-rules: [behavior, mosquitto]
    usetesting:
      # One test needs a folder that another user can enter.
      os-mkdir-temp: false
  exclusions:
    rules:
      # These methods implement interfaces that are documented where they are declared.
      - path: (^|/)internal/
        text: "exported: exported method"
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
