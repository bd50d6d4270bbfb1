/* Checked allocation. Every block is released with free(). */
#pragma once

#include <stdint.h>
#include <stdlib.h>

#include "base/error.h"

#define PHL_LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define PHL_MIN(a, b) ((a) < (b) ? (a) : (b))
#define PHL_MAX(a, b) ((a) > (b) ? (a) : (b))

/* NULL, with `error` set, on overflow or exhaustion; never for a count of 0. */
void *phl_allocate(int64_t count, size_t size, phl_error *error);
void *phl_allocate_zeroed(int64_t count, size_t size, phl_error *error);
/* Zeroed, for a large array that is walked in order, or only in part. It forgoes huge pages, so the
 * parts that are never written cost nothing. */
void *phl_allocate_lazily(int64_t count, size_t size, phl_error *error);
char *phl_copy_string(const char *text, phl_error *error);

/* Grows the array whose pointer is at `address` to `needed` items. A failure leaves it whole. */
bool phl_grow(void *address, int64_t *capacity, int64_t needed, size_t size, phl_error *error);

/* True on success, so they chain: `ok = PHL_NEW(a, n, error) && PHL_NEW(b, n, error)`. */
#define PHL_NEW(pointer, count, error)                                                             \
    (((pointer) = phl_allocate((count), sizeof *(pointer), (error))) != NULL)
#define PHL_NEW_ZEROED(pointer, count, error)                                                      \
    (((pointer) = phl_allocate_zeroed((count), sizeof *(pointer), (error))) != NULL)
#define PHL_NEW_LAZY(pointer, count, error)                                                        \
    (((pointer) = phl_allocate_lazily((count), sizeof *(pointer), (error))) != NULL)
#define PHL_RESERVE(pointer, capacity, needed, error)                                              \
    (((pointer) != NULL && (needed) <= (capacity)) ||                                              \
     (phl_grow(&(pointer), &(capacity), (needed), sizeof *(pointer), (error)) &&                   \
      (pointer) != NULL))

/* Into a new array, which the caller releases with phl_free_texts, even after a failure. */
bool phl_copy_texts(char *const *texts, int64_t count, char ***copy, phl_error *error);

/* Frees `count` strings and their array. Safe on NULL. */
void phl_free_texts(char **texts, int64_t count);
