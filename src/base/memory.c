#include "base/memory.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HUGE_PAGE_THRESHOLD = 4 << 20, SMALLEST_CAPACITY = 16 };

static bool byte_count(int64_t count, size_t size, size_t *bytes) {
    if (count < 0 || __builtin_mul_overflow((size_t)count, size, bytes) || *bytes > PTRDIFF_MAX) {
        return false;
    }
    *bytes = PHL_MAX(*bytes, 1);
    return true;
}

/* Large arrays are walked at random, where huge pages spare most TLB misses and page faults. */
static void *with_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
    if (block != NULL && bytes >= HUGE_PAGE_THRESHOLD) {
        size_t into_page = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
        madvise((char *)block - into_page, bytes + into_page, MADV_HUGEPAGE);
    }
#else
    (void)bytes;
#endif
    return block;
}

static void *checked(void *block, int64_t count, size_t size, phl_error *error) {
    if (block == NULL) {
        phl_error_set(error, PHL_NO_MEMORY, "out of memory when asking for %.3g MB",
                      (double)count * (double)size / 1e6);
    }
    return block;
}

void *phl_allocate(int64_t count, size_t size, phl_error *error) {
    size_t bytes;
    return checked(byte_count(count, size, &bytes) ? with_huge_pages(malloc(bytes), bytes) : NULL,
                   count, size, error);
}

void *phl_allocate_zeroed(int64_t count, size_t size, phl_error *error) {
    size_t bytes;
    return checked(byte_count(count, size, &bytes) ? with_huge_pages(calloc(bytes, 1), bytes)
                                                   : NULL,
                   count, size, error);
}

void *phl_allocate_lazily(int64_t count, size_t size, phl_error *error) {
    size_t bytes;
    return checked(byte_count(count, size, &bytes) ? calloc(bytes, 1) : NULL, count, size, error);
}

char *phl_copy_string(const char *text, phl_error *error) {
    size_t bytes = strlen(text) + 1;
    char *copy = phl_allocate((int64_t)bytes, 1, error);
    return copy == NULL ? NULL : memcpy(copy, text, bytes);
}

bool phl_grow(void *address, int64_t *capacity, int64_t needed, size_t size, phl_error *error) {
    void *block;
    memcpy(&block, address, sizeof block);
    int64_t count = PHL_MAX(PHL_MAX(needed, *capacity + *capacity / 2), SMALLEST_CAPACITY);
    size_t bytes;
    block = checked(byte_count(count, size, &bytes) ? with_huge_pages(realloc(block, bytes), bytes)
                                                    : NULL,
                    count, size, error);
    if (block == NULL) {
        return false;
    }
    memcpy(address, &block, sizeof block);
    *capacity = count;
    return true;
}

bool phl_copy_texts(char *const *texts, int64_t count, char ***copy, phl_error *error) {
    *copy = NULL;
    bool ok = count == 0 || PHL_NEW_ZEROED(*copy, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        (*copy)[i] = phl_copy_string(texts[i], error);
        ok = (*copy)[i] != NULL;
    }
    return ok;
}

void phl_free_texts(char **texts, int64_t count) {
    for (int64_t i = 0; texts != NULL && i < count; i++) {
        free(texts[i]);
    }
    free(texts);
}
