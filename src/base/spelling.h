/* Names as people type them. */
#pragma once

#include <stddef.h>

/* How many slips of the keyboard lie between the first `length` letters of `typed` and `known`:
 * letters added, dropped, changed or swapped. Letter case and '-' for '_' are no slips. */
int phl_spelling_distance(const char *typed, size_t length, const char *known);

/* The last exact match, or else the first that ignores letter case; -1 where there is neither. */
int phl_find_name(const char *const *names, int count, const char *name);
