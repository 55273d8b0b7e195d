"""Prints the seconds that Mininet takes to start some hosts, with one veth each on one bridge."""
import os
import sys
import time

from mininet.log import setLogLevel
from mininet.net import Mininet
from mininet.nodelib import LinuxBridge
from mininet.topo import SingleSwitchTopo

setLogLevel("critical")
# Mininet's own initialisation would write machine-wide settings.
Mininet.inited = True
began = time.monotonic()
Mininet(SingleSwitchTopo(int(sys.argv[1])), switch=LinuxBridge, controller=None).start()
print(time.monotonic() - began, flush=True)
# The PID namespace takes the hosts with it.
os._exit(0)
