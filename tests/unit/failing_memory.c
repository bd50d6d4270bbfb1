#include "failing_memory.h"

#include "base/memory.h"

/* The linker sends calls of NAME to __wrap_NAME, and calls of __real_NAME to NAME. */
void *real_allocate(int64_t count, size_t size, phl_error *error) __asm__("__real_phl_allocate");
void *real_allocate_zeroed(int64_t count, size_t size,
                           phl_error *error) __asm__("__real_phl_allocate_zeroed");
bool real_grow(void *address, int64_t *capacity, int64_t needed, size_t size,
               phl_error *error) __asm__("__real_phl_grow");
void *wrap_allocate(int64_t count, size_t size, phl_error *error) __asm__("__wrap_phl_allocate");
void *wrap_allocate_zeroed(int64_t count, size_t size,
                           phl_error *error) __asm__("__wrap_phl_allocate_zeroed");
bool wrap_grow(void *address, int64_t *capacity, int64_t needed, size_t size,
               phl_error *error) __asm__("__wrap_phl_grow");

static int64_t remaining = -1;
static bool failed = false;

void fail_allocation_after(int64_t count) {
    remaining = count;
    failed = false;
}

bool allocation_has_failed(void) {
    return failed;
}

static bool may_allocate(phl_error *error) {
    if (remaining-- != 0) {
        return true;
    }
    failed = true;
    return PHL_FAIL(error, PHL_NO_MEMORY, "out of memory, as planned");
}

void *wrap_allocate(int64_t count, size_t size, phl_error *error) {
    return may_allocate(error) ? real_allocate(count, size, error) : NULL;
}

void *wrap_allocate_zeroed(int64_t count, size_t size, phl_error *error) {
    return may_allocate(error) ? real_allocate_zeroed(count, size, error) : NULL;
}

bool wrap_grow(void *address, int64_t *capacity, int64_t needed, size_t size, phl_error *error) {
    return may_allocate(error) && real_grow(address, capacity, needed, size, error);
}
