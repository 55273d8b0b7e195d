#!/usr/bin/env bash
# Boots a Debian kernel under QEMU, and runs the integration tests in it on real
# netem and stock settings, as root and as an ordinary user. With arguments, it runs
# that shell command in the guest instead, where `su user -c` gives up root.
#
# It needs qemu-system-x86, cpio, xz, ping, iperf3 and apt with Debian's packages. Nothing is
# installed: the kernel and busybox are unpacked into .cache/guest. KERNEL names
# the metapackage of the kernel.
set -euo pipefail
cd "$(dirname "$0")/.."

cache=$PWD/.cache/guest
modules=(llc stp bridge veth sch_netem sch_prio cls_u32)
as_root='Conform|D2DLoss|Netem|Analyze|ByteForByte|Overflow'
as_user='Stock|RealClock|AllFiveEvents|SeededNetem|MaySleep|ExecPing|ExecIperf|ExecHosts|InProcessSends'
command=${*:-"export D2DLAB_TEST_STRICT=1 D2DLAB_TEST_GUEST=1
  testbed.test -test.v -test.skip Virtual -test.run '$as_root' && su user -c \"testbed.test -test.v -test.skip Virtual -test.run '$as_user' && topology.test -test.v && d2dlab doctor\""}

for tool in qemu-system-x86_64 cpio xz apt-get ping iperf3; do
  command -v "$tool" >/dev/null || {
    echo "test-vm needs $tool: on Debian, apt-get install qemu-system-x86 cpio xz-utils iputils-ping iperf3" >&2
    exit 1
  }
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ ! -e "$cache/ready" ]; then
  image=
  for package in ${KERNEL:-linux-image-6.12-cloud-amd64 linux-image-cloud-amd64}; do
    image=$(apt-cache depends "$package" 2>/dev/null | awk '/Depends: linux-image/ { print $2 }') || true
    [ -z "$image" ] || break
  done
  [ -n "$image" ] || {
    echo "apt knows no Debian cloud kernel: run apt-get update, or set KERNEL" >&2
    exit 1
  }
  (cd "$work" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$image" busybox-static)
  for deb in "$work"/*.deb; do dpkg-deb -x "$deb" "$work/unpacked"; done
  mkdir -p "$cache"
  cp "$work"/unpacked/boot/vmlinuz-* "$cache/vmlinuz"
  cp "$(find "$work/unpacked" -path '*bin/busybox' -type f)" "$cache/"
  for module in "${modules[@]}" virtio_console; do
    find "$work/unpacked" -name "$module.ko.xz" -exec sh -c 'xz -dc "$1" > "$2"' _ {} "$cache/$module.ko" \;
  done
  touch "$cache/ready"
fi

root=$work/root
mkdir -p "$root"/{bin,dev,etc,proc,run,sys,tmp,out,modules}
chmod 755 "$root"
chmod 1777 "$root/tmp"
echo user:x:1000:1000::/tmp:/bin/sh > "$root/etc/passwd"
echo user:x:1000: > "$root/etc/group"
echo 127.0.0.1 localhost > "$root/etc/hosts"
cp "$cache/busybox" "$root/bin/"
cp "$cache"/*.ko "$root/modules/"
for tool in ping iperf3; do
  cp "$(command -v $tool)" "$root/bin/"
  ldd "$root/bin/$tool" | grep -o '/[^ ]*' | xargs cp -L --parents -t "$root"
done
export CGO_ENABLED=0 GOOS=linux GOARCH=amd64
go test -c -tags guest -ldflags=-w -o "$root/bin/testbed.test" ./testbed
go test -c -ldflags=-w -o "$root/bin/topology.test" ./topology
go build -ldflags=-w -o "$root/bin/d2dlab" ./cmd/d2dlab
printf '%s\n' "$command" > "$root/job"
cat > "$root/init" <<INIT
#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
for module in ${modules[*]} virtio_console; do
  [ ! -e /modules/\$module.ko ] || insmod /modules/\$module.ko
done
cd /tmp
sh /job
echo \$? > /out/status
tar -C /out -cf /dev/vport*p1 .
poweroff -f
INIT
chmod +x "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc) > "$work/initramfs"

# -icount ties the guest's clock to its instructions, so the host's load cannot make its timers late.
timeout --foreground "${GUEST_SECONDS:-900}" qemu-system-x86_64 -accel tcg -cpu max -smp 1 -m 2048 -icount shift=0,sleep=off \
  -nic none -nodefaults -display none -no-reboot -serial stdio \
  -device virtio-serial-pci -chardev file,id=out,path="$work/out.tar" -device virtserialport,chardev=out \
  -kernel "$cache/vmlinuz" -initrd "$work/initramfs" -append 'console=ttyS0 quiet loglevel=1 panic=-1' < /dev/null | sed -u 's/\r//'

# QEMU exits 0 whatever happened inside, so a missing status is a failure.
status=$(tar -xOf "$work/out.tar" ./status 2>/dev/null) || {
  echo "the guest ended without a status" >&2
  exit 1
}
exit "$status"
