package hostlinks

// NoNetem is the cause and the fix for a kernel without netem.
const NoNetem = "this kernel has no netem (or, for d2d.loss, no prio and u32); " +
	"load them with `sudo modprobe -a sch_netem sch_prio cls_u32`, which on Ubuntu cloud kernels needs linux-modules-extra, " +
	"or use `b2d.link: relay`"
