/* Fails one of the library's allocations, through the linker's --wrap. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Lets `count` allocations succeed and fails the next. A negative count fails none. */
void fail_allocation_after(int64_t count);

bool allocation_has_failed(void);
