/* Stopping early, on a signal or before the time limit. */
#pragma once

#include "base/error.h"

enum { PHL_EXIT_RESUMABLE = 75 };

/* Catches SIGUSR1 and SIGTERM, and starts the clock of the time limit. */
void phl_stop_listen(void);

/* For work that cannot be resumed: lets both signals end the process again, even one that has
 * already come. */
void phl_stop_restore_signals(void);

/* NaN for none. */
void phl_stop_set_time_limit(double seconds);

/* Call it once a piece of work is safe on disk. The time limit stops no run before that, because a
 * job that requeues itself would never end. */
void phl_stop_note_progress(void);

/* False, with PHL_STOPPED, if a step of about `step_seconds` should not be started. Any thread may
 * call it. */
bool phl_may_continue(double step_seconds, phl_error *error);
