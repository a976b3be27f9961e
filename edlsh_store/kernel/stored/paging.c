#define _POSIX_C_SOURCE 200112L
#include "paging.h"

#ifdef _WIN32
#include <windows.h>

void will_read(const uint8_t *bytes, size_t size) {
    WIN32_MEMORY_RANGE_ENTRY range = {(void *)bytes, size};
    PrefetchVirtualMemory(GetCurrentProcess(), 1, &range, 0);
}
#else
#include <sys/mman.h>
#include <unistd.h>

/* Linux reads no more for one piece of advice than its device's readahead, often this much. */
#define ADVISED_BYTES (128 << 10)

void will_read(const uint8_t *bytes, size_t size) {
    const uintptr_t end = (uintptr_t)bytes + size, page = (uintptr_t)sysconf(_SC_PAGESIZE);
    for (uintptr_t start = (uintptr_t)bytes / page * page; start < end; start += ADVISED_BYTES)
        posix_madvise((void *)start, LEAST(ADVISED_BYTES, end - start), POSIX_MADV_WILLNEED);
}
#endif
