/* Lets the program link until each of these is defined. */
#include "cli/commands.h"
#include "study/study.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define PENDING(signature)                                                                         \
    __attribute__((weak)) bool signature {                                                         \
        return PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s is not built yet", __func__);               \
    }

PENDING(phl_explain_stage(phl_study *study, phl_error *error))
