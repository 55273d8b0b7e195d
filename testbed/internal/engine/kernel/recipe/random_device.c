/*
 * GCC's std::random_device asks the processor, which no seed can reach. Every program in the private kernel
 * loads this library first, so that it asks the kernel instead. It links against nothing, so it suits any libc.
 */
#include <sys/syscall.h>

unsigned int next_value(void) __asm__("_ZNSt13random_device9_M_getvalEv");

unsigned int next_value(void)
{
	unsigned int value = 0;
	long call = SYS_getrandom;

	__asm__ volatile("syscall" : "+a"(call) : "D"(&value), "S"(sizeof(value)), "d"(0L) : "rcx", "r11", "memory");
	return value;
}
