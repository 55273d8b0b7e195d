# A Fedora machine, whose kernel has seeded netem:
#   vagrant up && vagrant ssh -c 'cd /vagrant && make run'
# D2DLAB_BOX names another box, by URL, file or name. It needs dnf or apt.
RELEASE = "44"
BUILD = "1.7"

# Fedora hosts its boxes itself, and moves them to its archive when a release ends.
def choose_box(config, provider)
  if (own = ENV["D2DLAB_BOX"])
    config.vm.box = own
  else
    file = "Fedora-Cloud-Base-Vagrant-#{provider}-#{RELEASE}-#{BUILD}.x86_64.vagrant.#{provider.downcase}.box"
    config.vm.box = "fedora-#{RELEASE}-cloud-base"
    config.vm.box_url = %w[download.fedoraproject.org/pub archives.fedoraproject.org/pub/archive].map do |site|
      "https://#{site}/fedora/linux/releases/#{RELEASE}/Cloud/x86_64/images/#{file}"
    end
  end
end

Vagrant.configure("2") do |config|
  choose_box(config, "libvirt")
  config.vm.hostname = "d2dlab"
  # rsync needs no NFS server or guest additions, so both providers behave alike.
  config.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__exclude: %w[bin/ dist/ runs/ .cache/]

  config.vm.provider :libvirt do |machine|
    machine.cpus = 2
    machine.memory = 4096
  end
  config.vm.provider :virtualbox do |machine, override|
    choose_box(override, "VirtualBox")
    machine.cpus = 2
    machine.memory = 4096
  end

  config.vm.provision "shell", path: "scripts/provision.sh", args: %w[vagrant /vagrant]
end
