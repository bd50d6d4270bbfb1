#include "runtime/stop.h"

#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/clock.h"

enum { SECONDS_OF_GRACE = 10 };

static atomic_int caught_signal;
static atomic_bool made_progress;
static double started, time_limit = NAN;

/* Finished work is on disk already, so leaving at any moment is safe. */
static void leave_now(int number) {
    (void)number;
    _exit(PHL_EXIT_RESUMABLE);
}

static void catch_signal(int number) {
    /* SIGKILL soon follows SIGTERM, and one large sample can take longer than that. */
    if (atomic_exchange(&caught_signal, number) != SIGTERM && number == SIGTERM) {
        alarm(SECONDS_OF_GRACE);
    }
}

void phl_stop_listen(void) {
    started = phl_seconds();
    struct sigaction action = {.sa_handler = catch_signal, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    action.sa_handler = leave_now;
    sigaction(SIGALRM, &action, NULL);
}

void phl_stop_restore_signals(void) {
    signal(SIGUSR1, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    if (caught_signal != 0) {
        raise(caught_signal);
    }
}

void phl_stop_set_time_limit(double seconds) {
    time_limit = seconds;
}

void phl_stop_note_progress(void) {
    made_progress = true;
}

bool phl_may_continue(double step_seconds, phl_error *error) {
    int number = caught_signal;
    if (number != 0) {
        return PHL_FAIL(error, PHL_STOPPED, "stopped by %s",
                        number == SIGTERM ? "SIGTERM" : "SIGUSR1");
    }
    /* Steps vary, and winding down takes a moment too. */
    double margin = 1.5 * step_seconds + fmin(0.1 * time_limit, 30);
    if (made_progress && phl_seconds() - started + margin > time_limit) {
        return PHL_FAIL(error, PHL_STOPPED, "stopped before the time limit");
    }
    return true;
}
