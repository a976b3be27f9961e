/* Advice to the operating system. A memory map is set up for probes, and so reads nothing ahead. */
#ifndef EDLSH_PAGING_H
#define EDLSH_PAGING_H

#include "common.h"

/* Says that all of these bytes are about to be read. It does no harm to memory that is no map. */
void will_read(const uint8_t *bytes, size_t size);

#endif
