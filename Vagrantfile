# A Fedora machine, whose kernel has seeded netem:
#   vagrant up && vagrant ssh -c 'cd /vagrant && make run'
# `vagrant rsync` takes your edits there, and `make fetch` brings its results back.
# D2DLAB_BOX names another box, by URL, file or name. It needs dnf or apt.
# D2DLAB_BOX_SITES lists other mirrors of Fedora, separated by spaces.
require "tmpdir"
require "vagrant/util/downloader"

RELEASE = "44"
BUILD = "1.7"

# Fedora hosts its boxes itself, and moves them to its archive when a release ends.
SITES = ENV.fetch("D2DLAB_BOX_SITES", "https://download.fedoraproject.org/pub https://archives.fedoraproject.org/pub/archive").split

def served?(url)
  Dir.mktmpdir { |dir| Vagrant::Util::Downloader.new(url, File.join(dir, "head")).head }
  true
rescue Vagrant::Errors::DownloaderError
  false
end

# Given several URLs, Vagrant stops if any of them is missing, so it gets one.
# Only `vagrant up` can need the box, and other commands should work offline.
def box_url(provider)
  file = "Fedora-Cloud-Base-Vagrant-#{provider}-#{RELEASE}-#{BUILD}.x86_64.vagrant.#{provider.downcase}.box"
  urls = SITES.map { |site| "#{site}/fedora/linux/releases/#{RELEASE}/Cloud/x86_64/images/#{file}" }
  return urls.first unless ARGV.include?("up")

  urls.find { |url| served?(url) } || urls.first
end

def choose_box(config, provider)
  if (own = ENV["D2DLAB_BOX"])
    config.vm.box = own
  else
    config.vm.box = "fedora-#{RELEASE}-cloud-base"
    config.vm.box_url = box_url(provider)
  end
end

Vagrant.configure("2") do |config|
  choose_box(config, "libvirt")
  config.vm.hostname = "d2dlab"
  # rsync needs no NFS server or guest additions, so both providers behave alike.
  # Vagrant's own arguments would delete what a user has made in the machine, and undo their edits there.
  keep_users_files = %W[--archive --copy-links --update --backup --backup-dir=.replaced/#{Time.now.strftime("%Y%m%d-%H%M%S")}]
  config.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__args: keep_users_files,
                                           rsync__exclude: %w[/bin/ /dist/ /runs/ /.cache/ /.replaced/]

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
