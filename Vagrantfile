# A Debian 13 machine, whose kernel has seeded netem:
#   vagrant up && vagrant ssh -c 'cd /vagrant && make run'
Vagrant.configure("2") do |config|
  config.vm.box = "debian/trixie64"
  config.vm.hostname = "d2dlab"
  # rsync needs no NFS server or guest additions, so both providers behave alike.
  config.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__exclude: %w[bin/ dist/ runs/ .cache/]

  config.vm.provider :libvirt do |machine|
    machine.cpus = 2
    machine.memory = 4096
  end
  config.vm.provider :virtualbox do |machine, override|
    override.vm.box = "bento/debian-13"
    machine.cpus = 2
    machine.memory = 4096
  end

  config.vm.provision "shell", path: "scripts/provision.sh", args: %w[vagrant /vagrant]
end
