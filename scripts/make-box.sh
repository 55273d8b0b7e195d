#!/usr/bin/env bash
# Makes a Debian 12 box for libvirt, for a machine that reaches no network. It holds the packages that the provisioning
# asks for, and a Go proxy with the modules and the toolchain, but nothing compiled. Run it as root, with an empty folder.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
cd "${1:?name an empty folder}"

system=linux-image-cloud-amd64,systemd-sysv,udev,dbus,ifupdown,isc-dhcp-client,iproute2,openssh-server,sudo,rsync
provisioned=ca-certificates,gcc,git,golang-go,kmod,libc6-dev,make,tshark,xz-utils
mmdebstrap --quiet --variant=apt --include="$system,$provisioned" bookworm root

chroot root useradd --create-home --shell /bin/bash vagrant
echo 'vagrant ALL=(ALL) NOPASSWD: ALL' > root/etc/sudoers.d/vagrant
ssh-keygen -q -t ed25519 -N '' -f key
install -D -m 644 key.pub root/home/vagrant/.ssh/authorized_keys
echo '/dev/vda / ext4 defaults 0 0' > root/etc/fstab
echo '127.0.0.1 localhost' > root/etc/hosts
printf 'auto eth0\niface eth0 inet dhcp\n' > root/etc/network/interfaces.d/eth0
: > root/etc/resolv.conf
mkdir -p root/srv/apt
: > root/srv/apt/Packages
echo 'deb [trusted=yes] file:/srv/apt ./' > root/etc/apt/sources.list

# A module cache is a proxy too, with the proofs of the checksum database.
export GOMODCACHE=$PWD/modules GOFLAGS=-modcacherw
(cd "$checkout" && go mod download)
(cd / && go mod download "golang.org/toolchain@v0.0.1-go$(sed -n 's/^go //p' "$checkout/go.mod").linux-amd64")
mv modules/cache/download root/srv/go
touch root/srv/go/sumdb/sum.golang.org/supported
chmod -R a+rX root/srv/go
echo GOPROXY=file:///srv/go > root/etc/environment

# It has no boot loader, so QEMU is given the kernel.
cp root/boot/vmlinuz-* vmlinuz
cp root/boot/initrd.img-* initrd
mke2fs -q -t ext4 -d root disk.raw 10G
qemu-img convert -O qcow2 disk.raw box.img
echo '{"provider": "libvirt", "format": "qcow2", "virtual_size": 10}' > metadata.json
cat > Vagrantfile <<END
Vagrant.configure("2") do |config|
  config.ssh.private_key_path = "$PWD/key"
  config.ssh.insert_key = false
  config.vm.boot_timeout = 1200
  config.vm.provider :libvirt do |machine|
    machine.kernel = "$PWD/vmlinuz"
    machine.initrd = "$PWD/initrd"
    machine.cmd_line = "root=/dev/vda rw net.ifnames=0 mitigations=off"
    machine.management_network_mode = "none"
    machine.graphics_type = "none"
    # Software emulation works where KVM does not, as in most virtual machines.
    machine.driver = "qemu"
    machine.cpu_mode = "custom"
    machine.cpu_model = "qemu64"
  end
end
END
tar -cf debian.box metadata.json Vagrantfile box.img
rm -rf root modules disk.raw box.img
