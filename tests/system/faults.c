/* Preloaded into the daemon by test_faults.py. Files in its working folder switch the faults on:
 * "clock" holds the seconds by which the wall clock is off, and no fsync returns while "stall" exists. */
#define _GNU_SOURCE
#include <stdio.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now)
{
    int result = syscall(SYS_clock_gettime, clock, now);
    FILE *file = clock == CLOCK_REALTIME ? fopen("clock", "r") : NULL;
    long offset_s;
    if (file) {
        if (fscanf(file, "%ld", &offset_s) == 1)
            now->tv_sec += offset_s;
        fclose(file);
    }
    return result;
}

int fsync(int descriptor)
{
    while (access("stall", F_OK) == 0) {
        fclose(fopen("stalled", "w"));
        usleep(20000);
    }
    return syscall(SYS_fsync, descriptor);
}

int fdatasync(int descriptor)
{
    return fsync(descriptor);
}
