name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  privileged:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - name: Load netem, and allow user namespaces
        run: |
          sudo apt-get update
          sudo apt-get install -y "linux-modules-extra-$(uname -r)"
          sudo modprobe -a veth bridge sch_netem sch_prio cls_u32
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - name: Run every check in a privileged Debian container
        run: |
          docker run --rm --init --privileged --volume "$PWD:/checkout:ro" golang:1.26-bookworm \
            sh -c 'cp -r /checkout /src && bash /src/.ci/run'
