/* Names that keep processes apart without a lock, which not every file system honours. */
#pragma once

enum { PHL_UNIQUE_NAME_LENGTH = 16 };

typedef struct phl_unique_name {
    char text[PHL_UNIQUE_NAME_LENGTH + 1];
} phl_unique_name;

/* 64 random bits in hexadecimal, so no other call on any host gives the same. Any thread may call
 * it. Ranks that need one name broadcast it. */
phl_unique_name phl_new_unique_name(void);
