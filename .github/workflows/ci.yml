name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  privileged:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - name: Load netem, and allow user namespaces
        run: |
          sudo modprobe -a veth bridge
          # Some runners' kernels have no such package. The relay then takes over, and the QEMU guest still tests netem.
          (sudo apt-get update && sudo apt-get install -y "linux-modules-extra-$(uname -r)") || true
          sudo modprobe -a sch_netem sch_prio cls_u32 || echo "::notice::This runner has no netem"
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - name: Keep the virtual clock's kernel between runs
        uses: actions/cache@v5
        with:
          path: ${{ runner.temp }}/kernel
          key: kernel-${{ hashFiles('testbed/internal/engine/kernel/recipe/*') }}
      - name: Run every check in a privileged Debian container
        run: |
          docker run --rm --init --privileged --volume "$PWD:/checkout:ro" \
            --volume "$RUNNER_TEMP/kernel:/var/cache/d2dlab/kernel" golang:1.26-bookworm \
            sh -c 'cp -r /checkout /src && bash /src/.ci/run'
