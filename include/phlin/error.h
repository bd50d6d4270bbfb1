/* How libphlin reports failure. It never prints and never exits: a function that can fail returns
 * false and fills the caller's phl_error. */
#pragma once

#include <stdbool.h>

#ifdef __cplusplus
#define PHL_API extern "C" __attribute__((visibility("default")))
#else
#define PHL_API __attribute__((visibility("default")))
#endif

typedef enum phl_status {
    PHL_OK = 0,
    PHL_BAD_INPUT,    /* the data are missing, damaged or unusable */
    PHL_BAD_SETTINGS, /* the request makes no sense, whatever the data */
    PHL_NO_MEMORY,
    PHL_SYSTEM_FAILURE, /* a full disk, for one */
    PHL_STOPPED         /* stopped early on request; the work can resume */
} phl_status;

enum { PHL_MESSAGE_SIZE = 1024 };

typedef struct phl_error {
    phl_status status;
    char message[PHL_MESSAGE_SIZE]; /* one line, with no final full stop */
} phl_error;
