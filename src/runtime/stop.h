/* Stopping early, on a signal or before the time limit. */
#pragma once

#include "base/error.h"

enum { PHL_EXIT_RESUMABLE = 75 };

/* Catches SIGUSR1 and SIGTERM, and starts the clock of the time limit. */
void phl_stop_listen(void);

#define PHL_RESUME_ADVICE "finished work is saved, and the same command resumes"

/* Call it once, when the command starts to keep its work. From then on, Ctrl-C stops it as SIGTERM
 * does, and both print the advice at once. */
void phl_stop_set_advice(const char *how_to_resume);

/* Says why the command has stopped and how to resume it, unless a signal's handler has. */
void phl_stop_report(const char *cause);

/* After Ctrl-C, ends the process by SIGINT, so that a shell's loop ends too. */
void phl_stop_end_if_interrupted(void);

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
